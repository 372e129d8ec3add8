const assert = require('node:assert/strict');
const { createPrivateKey } = require('node:crypto');
const { readSigner, textToSign } = require('../../../dist/src/venues/binance/signing');
const { useCoreRig } = require('../../support/core-rig');

describe('Binance signatures', () => {
  // Binance's published example key and results.
  const apiKey = 'vmPUZE6mv9SD5VNHk4HlWFsOr6aKE2zvsw0MuIgwCIPy6utIco14y7Ju91duEh8A';
  const apiSecret = 'NhqPtmdSJYdKjVHjA7PZj4Mge3R5YNiP1e3UZjInClVN65XAbvqqM6A7H5fATj0j';
  const sell = {
    symbol: 'BTCUSDT',
    side: 'SELL',
    type: 'LIMIT',
    timeInForce: 'GTC',
    quantity: '0.01000000',
    price: '52000.00',
    recvWindow: 100,
    timestamp: 1645423376532,
    apiKey,
  };
  const VECTORS = {
    cc15477742bd704c29492d96c7ead9414dfd8e0ec4a00f947bb5bb454ddbd08a: { ...sell, newOrderRespType: 'ACK' },
    aa1b5712c094bc4e57c05a1a5c1fd8d88dcd628338ea863fec7b88e59fe2db24: sell,
    b33892ae8e687c939f4468c6268ddd4c40ac1af18ad19a064864c47bae0752cd: {
      ...sell,
      symbol: '１２３４５６',
      side: 'BUY',
      quantity: '1.00000000',
      price: '0.10000000',
      recvWindow: 5000,
    },
  };

  it('gives the three HMAC vectors', () => {
    for (const [signature, params] of Object.entries(VECTORS))
      assert.equal(readSigner({ apiKey, apiSecret }).sign(textToSign(params)), signature);
  });

  it('signs with an Ed25519 key, also one pasted in place of the secret', () => {
    const key = Buffer.from(`302e020100300506032b657004220420${'01'.repeat(32)}`, 'hex');
    const pem = createPrivateKey({ key, format: 'der', type: 'pkcs8' }).export({ type: 'pkcs8', format: 'pem' });
    for (const field of ['privateKey', 'apiSecret']) {
      assert.equal(
        readSigner({ apiKey, [field]: pem }).sign('apiKey=demoKey&timestamp=1790000000000'),
        'Vva+t/VTHv1VpEXak7TYMM4qX80SA9YCOsx972xFLSw/HbtIwThsy+9cIio07333T0glB12bm4GCcfJdpLX3Cw==',
      );
    }
  });
});

describe('the Binance account', () => {
  const rig = useCoreRig('binance');

  for (const keyType of ['hmac', 'rsa', 'ed25519']) {
    it(`trades a symbol that is not ASCII with an ${keyType} key, and logs on only where it can`, async () => {
      await rig.simulate({ switches: { keyType }, balances: { 456: '100' } });
      await rig.open();
      const seen = rig.account({ kinds: 'balance' });
      await rig.act('place', rig.marketOrder({ symbol: '这是测试币456', quantity: 1 }));
      await rig.until(() => seen.payloads().some(({ asset }) => asset === '这是测试币'));
      await rig.shut();
      const expected = keyType === 'ed25519' ? 1 : undefined;
      assert.deepEqual([rig.front.calls['session.logon'], rig.front.calls['session.logout']], [expected, expected]);
    });
  }

  for (const revocation of ['reply', 'no-reply', 'close']) {
    it(`asks for a login after a revocation (${revocation}), streams on, and does not loop`, async () => {
      await rig.simulate({ switches: { keyType: 'ed25519', revocation } });
      await rig.open();
      const quotes = rig.watch();
      rig.account();
      await rig.ready();
      rig.front.revokeKey();
      await assert.rejects(rig.ask('balances'));
      await rig.clock.advance(240_000);
      assert.match(rig.heard('login-required')[0].message, /-2015.*environment/);
      assert.ok(rig.front.calls['session.logon'] <= 3);
      await rig.assertStreams(quotes);
    });
  }

  it('streams prices beside a key that cannot be used, and names the fault', async () => {
    await rig.open({
      credentials: { apiKey: 'abc', privateKey: '-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----' },
    });
    await rig.assertStreams(rig.watch());
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /public key/);
  });

  for (const skew of [-3000, 90_000]) {
    it(`corrects a clock that is off by ${skew} ms`, async () => {
      await rig.simulate({ skew });
      await rig.open({ recvWindow: '250' });
      assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
    });
  }

  it('obeys a 429 and a 418 until retryAfter, on every connection to the host', async () => {
    await rig.open();
    await rig.ask('quote', { symbol: 'BTCUSDT' });
    for (const block of [() => rig.front.useWeight(), () => rig.front.ban(600_000)]) {
      block();
      const { cause } = await rig.fails(rig.ask('quote', { symbol: 'BTCUSDT' }), 'offline');
      const sockets = rig.simulator.server.upgradeCount;
      await rig.open({ id: 'another' });
      await rig.fails(rig.act('place', rig.marketOrder()), 'denied');
      await rig.clock.advance(cause.retryAt - rig.clock.now() - 200);
      assert.equal(rig.simulator.server.upgradeCount, sockets);
      await rig.ask('quote', { symbol: 'BTCUSDT' });
    }
    assert.equal(rig.heard('rate-limited').length, 2);
  });

  it('holds orders back when the count of a window is used up, and lets cancels through', async () => {
    await rig.simulate({ switches: { orderLimit: 2 } });
    await rig.open();
    const orders = [await rig.act('place', rig.restingOrder()), await rig.act('place', rig.restingOrder())];
    await rig.fails(rig.act('place', rig.restingOrder()), 'denied', /rate limit/);
    await rig.act('cancel', orders[0]);
    await rig.clock.advance(10_000);
    await rig.act('place', rig.restingOrder());
  });

  it('subscribes again when Binance ends the events, and finds what it missed', async () => {
    await rig.open();
    const seen = rig.account({ kinds: 'fill' });
    const { id } = await rig.act('place', rig.restingOrder());
    rig.front.endUserStreams();
    rig.exchange.fill(Number(id));
    assert.equal((await rig.until(() => seen.payloads()[0], 5000)).orderId, id);
  });

  it('lists fills over several pages', async () => {
    await rig.open();
    const { id } = rig.exchange.place({ ...rig.restingOrder({ quantity: '1' }), timeInForce: 'gtc' });
    const fill = (count) => Array.from({ length: count }, () => rig.exchange.fill(id, '0.0001'));
    fill(1100);
    await rig.clock.advance(1000);
    const from = rig.clock.now();
    fill(1200);
    const counts = [];
    for (const more of [{}, { from }, { limit: 5 }, { id: String(id) }])
      counts.push((await rig.ask('fills', { symbol: 'BTCUSDT', ...more })).length);
    assert.deepEqual(counts, [2300, 1200, 5, 2300]);
  });
});
