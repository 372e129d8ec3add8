const assert = require('node:assert/strict');
const { SWITCHES } = require('../../../dist/src/simulator/roxom/switches');
const { GOLD, useRig } = require('./rig');

describe('Roxom: errors on the socket', () => {
  const rig = useRig();

  for (const refusal of SWITCHES.refusal) {
    it(`asks for a login, and does not hurry back, when the key is refused by ${refusal}`, async () => {
      await rig.simulate({ refusal });
      rig.open({ credentials: { ...rig.front.credentials, apiKey: 'rxk_key_revoked' } });
      await rig.clock.advance(240_000);
      assert.deepEqual([rig.link.errors.map(({ code }) => code), rig.server.upgradeCount], [['auth'], 1]);
      assert.equal((await rig.failure(rig.session.resolve(GOLD))).code, 'auth');
      assert.match(rig.front.violations.splice(0)[0], /API key is invalid/);
    });
  }

  it('asks for a login on 600010 in mid-session', async () => {
    await rig.start();
    await rig.send({ event: 'error', code: '600010', msg: 'Authentication failed' });
    assert.equal((await rig.until(() => rig.link.errors[0])).code, 'auth');
  });

  for (const acknowledgement of SWITCHES.acknowledgement) {
    for (const code of ['60014', '60015', '60016', '60017', '60018']) {
      it(`ends only the refused subscription on ${code}, with acknowledgement ${acknowledgement}`, async () => {
        await rig.start({ acknowledgement });
        const before = await rig.stream('ticker');
        await rig.clock.advance(0);
        rig.inject.subscribeErrors.push(code);
        const [refused, after] = [await rig.stream('quote'), await rig.stream('quote', 'OIL-BTC')];
        await rig.clock.advance(10_000);
        assert.deepEqual(
          refused.ended.map((error) => [error.code, error.cause.venueCode]),
          [['rejected', code]],
        );
        assert.deepEqual([before.ended, after.ended, rig.server.upgradeCount], [[], [], 1]);
        assert.deepEqual(rig.front.topics(), ['account', `ticker.${GOLD}`, 'level1.OIL-BTC']);
      });
    }
  }

  for (const code of ['60019', '61234']) {
    it(`subscribes again after ${code}, waiting longer each time`, async () => {
      await rig.start();
      rig.inject.subscribeErrors.push(code, code, code);
      const quotes = await rig.stream('quote');
      await rig.clock.advance(3000);
      assert.deepEqual(quotes.payloads, []);
      await rig.until(() => quotes.payloads[0]);
      assert.deepEqual([quotes.ended, quotes.stale.length, rig.server.upgradeCount], [[], 3, 1]);
    });
  }

  it('reconnects on a 60019 that answers no request, and only reports other such errors', async () => {
    await rig.start();
    const quotes = await rig.stream('quote');
    await rig.until(() => quotes.payloads[0]);
    await rig.send({ event: 'error', code: '60017', msg: 'Bad JSON' });
    assert.match(rig.notices[0].message, /60017 Bad JSON/);
    await rig.send({ event: 'error', code: '60019', msg: '' });
    await rig.until(() => quotes.payloads[1]);
    assert.deepEqual([quotes.ended, rig.server.upgradeCount], [[], 2]);
  });

  it('does not blame the next request for one that was given up while it was out', async () => {
    await rig.start({ instrumentList: false });
    const instrument = await rig.until(rig.session.resolve('NOPE-BTC'));
    rig.session.stream({ channel: 'trade', instrument, sink: {} }).close();
    const quotes = await rig.stream('quote');
    await rig.until(() => quotes.payloads[0]);
    assert.deepEqual(quotes.ended, []);
  });

  it('takes an acknowledgement that names the symbol, or nothing', async () => {
    await rig.start({ acknowledgement: 'none' });
    await rig.send({ event: 'subscribe', code: '0' });
    for (const symbol of [GOLD, 'OIL-BTC', 'US500-BTC']) await rig.stream('trade', symbol);
    await rig.send({ event: 'subscribe', arg: { channel: 'trade', symbol: GOLD } }, { event: 'subscribe', code: '0' });
    assert.equal(rig.front.topics().at(-1), 'trade.US500-BTC');
  });

  it('goes on in silence where the account channel does not exist', async () => {
    await rig.start({ accountChannel: false });
    await rig.watch();
    assert.deepEqual([rig.notices, rig.front.topics()], [[], ['orders', 'positions', 'balance']]);
  });
});

describe('Roxom: errors over REST', () => {
  const rig = useRig();
  const place = async (attempt = rig.attempt()) =>
    rig.failure(rig.broker.place(await rig.terms({ quantity: '90000' }), attempt));

  for (const errorBody of SWITCHES.errorBody) {
    it(`keeps the venue's words from the error body ${errorBody}`, async () => {
      await rig.start({ errorBody });
      const { code, cause } = await place();
      assert.deepEqual([code, cause.httpStatus, cause.venueMessage], ['rejected', 400, 'Insufficient balance']);
    });
  }

  it('calls an order rejected only where it cannot be live', async () => {
    await rig.start();
    const replies = {
      rejected: [[400], [401], [403], [404], [422, '<html>'], [200, { error: { code: 400, message: 'No' } }]],
      offline: [
        [408],
        [500],
        [502, '<html>'],
        [504],
        [200, ''],
        [200, { data: {} }],
        [200, { error: true }],
        [200, { error: { code: 500 } }],
      ],
    };
    for (const [code, list] of Object.entries(replies)) {
      for (const reply of list) {
        // The list of instruments is read again after a refusal, which is no part of the order call.
        rig.answer = undefined;
        await rig.terms();
        rig.answer = () => reply;
        const [attempt, calls] = [rig.attempt(), rig.calls.length];
        assert.equal((await place(attempt)).code, code, JSON.stringify(reply));
        assert.deepEqual([attempt.sent, rig.calls.length - calls], [1, 1]);
      }
    }
  });

  it('hands over an order id that comes beside an error', async () => {
    await rig.start();
    await rig.terms();
    rig.answer = () => [200, { data: { orderId: 'abc' }, error: { code: 400 } }];
    const attempt = rig.attempt();
    assert.equal((await place(attempt)).code, 'offline');
    assert.deepEqual(
      attempt.replies.map(({ orders }) => orders[0].id),
      ['abc'],
    );
  });

  it('names the guessed signature when an order gets 401', async () => {
    await rig.start();
    rig.answer = ({ method }) => method === 'POST' && [401, { error: 401, message: 'Invalid signature' }];
    assert.match((await place()).message, /signs orders otherwise/);
  });

  it('gives each failed read its code, and follows no redirect', async () => {
    await rig.start();
    for (const [status, code] of Object.entries({
      302: 'config',
      400: 'rejected',
      401: 'auth',
      403: 'auth',
      503: 'offline',
    })) {
      rig.answer = () => [+status, '', { Location: `${rig.server.httpUrl}/elsewhere` }];
      assert.equal((await rig.failure(rig.broker.balances())).code, code);
    }
    assert.equal(rig.calls.length, 5);
  });

  for (const seconds of [5, null, 120]) {
    it(`pauses after 429 with Retry-After ${seconds}`, async () => {
      await rig.start();
      Object.assign(rig.inject, { throttledCalls: 1, retryAfterSeconds: seconds });
      const start = rig.clock.now();
      const { retryAt } = (await rig.failure(rig.broker.balances())).cause;
      assert.ok(seconds ? retryAt === start + seconds * 1000 : retryAt >= start + 1000);
      assert.equal(rig.notices[0].event, 'rate-limited');
      if (seconds === 120) {
        assert.equal((await rig.failure(rig.broker.balances())).cause.retryAt, retryAt);
        await rig.clock.advance(115_000);
      }
      await rig.until(rig.broker.balances());
      assert.deepEqual([rig.calls.length, rig.clock.now() >= retryAt], [2, true]);
    });
  }

  it('denies an order that cannot wait for the end of a pause', async () => {
    await rig.start();
    const terms = await rig.terms();
    Object.assign(rig.inject, { throttledCalls: 1, retryAfterSeconds: 60 });
    await rig.failure(rig.broker.balances());
    const deadline = new AbortController();
    rig.clock.after(5000, () => deadline.abort());
    const { code } = await rig.failure(rig.broker.place(terms, { ...rig.attempt(), signal: deadline.signal }));
    assert.deepEqual([code, rig.faults.orderCallCount], ['denied', 0]);
  });
});
