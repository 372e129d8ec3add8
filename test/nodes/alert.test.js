const assert = require('node:assert/strict');
const { readFileSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Flow, virtualTime } = require('../support/flow');

describe('alert node', () => {
  let clock, restore, flow;
  beforeEach(() => {
    ({ clock, restore } = virtualTime());
    flow = undefined;
  });
  afterEach(async () => {
    await flow.stop().finally(restore);
    assert.equal(clock.pendingTimers, 0);
  });

  async function deploy(properties) {
    await flow?.stop();
    flow = await new Flow(clock, flow?.userDir).start({ alert: { type: 'alert', ...properties } });
  }

  /** The prices at which it fired. */
  async function feed(prices, topic = 'BTCUSDT', stepMs = 0) {
    const fired = [];
    for (const price of prices) {
      if (await flow.send('alert', { topic, payload: price })) fired.push(price);
      if (stepMs) await clock.advance(stepMs);
    }
    return fired;
  }

  it('says a sentence and the facts, on the incoming message', async () => {
    await deploy({ rule: 'above', level: '67000' });
    const msg = await flow.send('alert', { topic: 'BTCUSDT', payload: { price: 67012.5 }, venue: 'binance' });
    assert.equal(msg.payload, 'BTCUSDT is above 67,000: now 67,012.5.');
    assert.deepEqual(msg.alert, {
      rule: 'above',
      symbol: 'BTCUSDT',
      price: 67012.5,
      level: 67000,
      direction: 'up',
      time: clock.now(),
    });
    assert.equal(msg.venue, 'binance');
  });

  it('writes a tiny price with no exponent', async () => {
    await deploy({ rule: 'below', level: '0,00000074' });
    const { payload } = await flow.send('alert', { topic: 'PEPE', payload: 7.3e-7 });
    assert.equal(payload, 'PEPE is below 0.00000074: now 0.00000073.');
  });

  it('alerts once for a wobble, and again after a real return', async () => {
    await deploy({ rule: 'above', level: 100, hysteresis: '1' });
    assert.deepEqual(await feed([99, 100, 100.1, 99.5, 100.2, 99.01, 103, 99, 100.3]), [100.1, 100.3]);
    assert.deepEqual(await feed([101], 'ETHUSDT'), [101]);
  });

  it('needs a price on each side to cross, and ignores a wobble', async () => {
    await deploy({ rule: 'cross', level: 100, hysteresis: 1 });
    assert.deepEqual(await feed([105, 99.9, 100.1, 99.8, 100.5, 102, 99.9, 98, 100.1]), [99.9, 102, 99.9, 100.1]);
  });

  it('holds an alert through the cooldown rather than losing it', async () => {
    await deploy({ rule: 'above', level: 100, hysteresis: 0, cooldown: 60 });
    assert.deepEqual(await feed([101, 99, 102, 103, 104], 'X', 20_000), [101, 103]);
  });

  it('skips a missing price and reads text and Buffers', async () => {
    await deploy({ rule: 'below', level: 5 });
    assert.deepEqual(await feed([null, undefined, '', ' ', {}, { price: null }, NaN, Buffer.alloc(0), 'null']), []);
    for (const [index, payload] of [' 4,5 ', Buffer.from('\uFEFF{"price":"4.5"}'), Buffer.from('4.5\r\n')].entries()) {
      assert.equal((await flow.send('alert', { topic: `T${index}`, payload })).alert.price, 4.5);
    }
    for (const payload of ['1,000', 'cheap', true, [1]])
      assert.equal((await flow.fail('alert', { payload })).code, 'config');
  });

  it('measures a move within its window only, and says it once', async () => {
    await deploy({ rule: 'move', percent: 5, window: 60 });
    assert.deepEqual(await feed([100, 102, 104, 106, 108, 110], 'SLOW', 29_000), []);
    assert.deepEqual(await feed([100, 98, 103, 103.1, 97.5], 'FAST', 1000), [103, 97.5]);
    assert.deepEqual(flow.payloads('alert'), [
      'FAST rose 5.1% within 1 min: from 98 to 103.',
      'FAST fell 5.43% within 1 min: from 103.1 to 97.5.',
    ]);
  });

  it('says when prices stop and when they are back, also over a redeploy', async () => {
    await deploy({ rule: 'silent', window: 30 });
    await feed([1, 2, 3], 'A', 20_000);
    assert.deepEqual(flow.out('alert'), []);
    await clock.advance(100_000);
    assert.deepEqual(flow.payloads('alert'), ['No A price for 30 s.']);
    await deploy({ rule: 'silent', window: 30 });
    await clock.advance(100_000);
    await feed([4, 5], 'A');
    assert.deepEqual(flow.payloads('alert'), ['A is back: now 4.']);
  });

  it('reports a feed that never starts', async () => {
    await deploy({ rule: 'silent', window: 30 });
    await clock.advance(31_000);
    await feed([4], 'A');
    assert.deepEqual(flow.payloads('alert'), ['No price for 30 s.', 'A is back: now 4.']);
  });

  it('does not repeat after a redeploy, and starts afresh for a changed rule', async () => {
    await deploy({ level: 100 });
    assert.deepEqual(await feed([101]), [101]);
    const file = join(flow.userDir, 'tickwire', 'alert-alert.json');
    assert.equal(JSON.parse(readFileSync(file)).symbols[0].level.armed, false, 'on disk before any close');
    assert.equal(statSync(file).mode & 0o777, 0o600);
    await deploy({ level: '100', name: 'renamed' });
    assert.deepEqual(await feed([102]), []);
    await deploy({ level: 100.1 });
    assert.deepEqual(await feed([102]), [102]);
  });

  it('keeps a newer state file, and alerts all the same', async () => {
    await deploy({ level: 100 });
    await flow.stop();
    const file = join(flow.userDir, 'tickwire', 'alert-alert.json');
    writeFileSync(file, '{"format":99}');
    await deploy({ level: 100 });
    assert.deepEqual(await feed([101]), [101]);
    assert.equal(readFileSync(file, 'utf8'), '{"format":99}');
  });

  it('takes its level from context, and raises an unset one once', async () => {
    await deploy({ level: 'target', levelType: 'flow' });
    assert.match((await flow.fail('alert', { topic: 'BTCUSDT', payload: 1 })).message, /target is missing/);
    assert.deepEqual(await feed([2]), []);
    flow.node('alert').context().flow.set('target', '100');
    assert.deepEqual(await feed([101, 120]), [101]);
    flow.node('alert').context().flow.set('target', 110);
    assert.deepEqual(await feed([120]), [120]);
  });

  it('refuses a rule that it cannot read', async () => {
    await deploy({ level: '67,000' });
    assert.match((await flow.fail('alert', { payload: 1 })).message, /ambiguous: write 67000 if .*, or 67 if/);
  });
});
