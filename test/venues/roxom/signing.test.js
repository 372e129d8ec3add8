const assert = require('node:assert/strict');
const { createPrivateKey, createPublicKey, generateKeyPairSync, verify } = require('node:crypto');
const { signedText, Signer } = require('../../../dist/src/venues/roxom/signing');
const { useRig } = require('./rig');

describe('Roxom: signing', () => {
  const rig = useRig();
  const signs = (headers, text) =>
    verify(
      'sha256',
      Buffer.from(text),
      createPublicKey(rig.front.credentials.privateKey),
      Buffer.from(headers['x-api-signature'] ?? headers['X-API-Signature'], 'base64'),
    );

  it('sorts the body, leaves the query as sent, and adds no colon without a body', () => {
    assert.equal(signedText('GET', '/ws'), 'GET:/ws');
    assert.equal(signedText('GET', '/v1/orders?unit=btc&instType=x'), 'GET:/v1/orders?unit=btc&instType=x');
    assert.equal(signedText('POST', '/v1/orders', { b: true, a: '1 /', c: 5 }), 'POST:/v1/orders:a=1 /&b=true&c=5');
  });

  it('signs each call under the version prefix', async () => {
    await rig.start();
    await rig.until(rig.broker.balances());
    assert.ok(signs(rig.calls.at(-1).headers, 'GET:/v1/accounts/balance?unit=btc'));
    const { id } = await rig.place({ postOnly: true });
    const body = 'instType=perpetual&orderType=limit&postOnly=true&px=0.04&qty=2&side=buy&symbol=GOLD-BTC';
    assert.ok(signs(rig.calls.at(-1).headers, `POST:/v1/orders:${body}&timeInForce=gtc&unit=btc`));
    await rig.until(rig.broker.cancel({ id }, rig.attempt()));
    assert.ok(signs(rig.calls.at(-1).headers, `POST:/v1/orders/${id}/cancel`));
    await rig.until(rig.broker.cancelAll(null, rig.attempt()));
    assert.ok(signs(rig.calls.at(-1).headers, 'POST:/v1/orders/cancel-all'));
    assert.equal(rig.calls.at(-1).body, '');
  });

  it('signs GET:/ws for the upgrade, whatever the address', async () => {
    await rig.simulate();
    const upgrades = [];
    rig.server.onUpgrade = (upgrade) => (upgrades.push(upgrade), upgrade.refuse(503));
    rig.open({ addresses: { ...rig.front.addresses, streamUrl: `${rig.server.socketUrl}/relay/socket` } });
    const { headers } = await rig.until(() => upgrades[0]);
    assert.ok(signs(headers, 'GET:/ws'));
    assert.equal(headers['x-api-key'], rig.front.credentials.apiKey);
  });

  it('takes PKCS#1 and an encrypted key, and refuses one that is not RSA', async () => {
    await rig.simulate();
    const key = createPrivateKey(rig.front.credentials.privateKey);
    const encrypted = { type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'open up' };
    for (const form of [{ type: 'pkcs1' }, encrypted]) {
      const privateKey = key.export({ format: 'pem', ...form });
      assert.ok(
        signs(new Signer({ apiKey: 'a', privateKey, passphrase: form.passphrase }).headers('GET', '/ws'), 'GET:/ws'),
      );
    }
    const privateKey = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    assert.throws(() => new Signer({ apiKey: 'a', privateKey }), { code: 'config', message: /RSA/ });
  });

  it('hides a key or signature that Roxom echoes', async () => {
    await rig.start();
    rig.answer = ({ headers }) => [400, { message: `No: ${headers['x-api-key']} ${headers['x-api-signature']}` }];
    assert.equal((await rig.failure(rig.broker.balances())).cause.venueMessage, 'No: [hidden] [hidden]');
  });
});
