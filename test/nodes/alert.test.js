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

  for (const properties of [
    { rule: 'above', level: '100' },
    { rule: 'cross', level: '100' },
    { rule: 'move', percent: 10, window: 3600 },
  ]) {
    it(`does not take a snapshot for news when it has seen a later candle (${properties.rule})`, async () => {
      const candle = (time, price, closed, snapshot) =>
        flow.send('alert', { topic: 'X', kind: 'candle', snapshot, payload: { interval: '1m', time, price, closed } });
      await deploy(properties);
      await candle(0, 90, true, true);
      assert.ok(await candle(60_000, 110, false));
      await deploy(properties);
      assert.deepEqual([await candle(0, 90, true, true), await candle(60_000, 110, false)], [undefined, undefined]);
      await deploy(properties);
      const later = [await candle(60_000, 90, true, true), await candle(120_000, 110, false)];
      assert.ok(later.some(Boolean));
    });
  }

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

  /** The sentences for a list of payloads. */
  async function say(payloads, topic = 'BTCUSDT') {
    const before = flow.out('alert').length;
    for (const payload of payloads) await flow.send('alert', { topic, payload, venue: 'binance' });
    return flow.payloads('alert').slice(before);
  }

  it('keeps its state however a level from the message moves', async () => {
    const sources = [
      ['payload.level', 'msg'],
      ['payload.level', 'jsonata'],
      ['level', 'str'],
    ];
    for (const [level, levelType] of sources) {
      for (const hysteresis of ['', 0]) {
        await deploy({ rule: 'cross', level, levelType, hysteresis });
        const said = await say([
          { price: 99, level: 100.6 },
          { price: 103, level: 101.2 },
        ]);
        assert.deepEqual(said, ['BTCUSDT crossed above 101.2: now 103.']);
      }
      await deploy({ rule: 'above', level, levelType });
      assert.equal((await say([100, 101, 102.01, null, 103.03].map((level) => ({ price: 200, level })))).length, 1);
    }
  });

  it('watches a field, names it, and skips it while it is null', async () => {
    for (const [watch, watchType] of [['rsi14'], ['payload.rsi14', 'msg'], ['payload.rsi14', 'jsonata']]) {
      await deploy({ rule: 'below', level: '30', watch, watchType, cooldown: watchType ? 1 : 0 });
      const said = await say([null, 31, 28.41234, 27, 40].map((rsi14) => ({ price: 65000, rsi14 })));
      assert.deepEqual(said, ['BTCUSDT RSI 14 is below 30: now 28.4.']);
    }
    const { watch, value, price } = flow.out('alert')[0].alert;
    assert.deepEqual([watch, value, price], ['rsi14', 28.41234, 65000]);
    assert.deepEqual(await say([{ rsi14: 29.996 }], 'ETH'), ['ETH RSI 14 is below 30: now 29.996.']);
  });

  it('says once which fields there are if the watched one is not among them', async () => {
    await deploy({ rule: 'below', level: 30, watch: 'rsi' });
    const { message } = await flow.fail('alert', { topic: 'BTCUSDT', payload: { price: 1, rsi14: 2 } });
    assert.match(message, /in rsi is missing. The payload has price, rsi14/);
    assert.deepEqual(await say([{ price: 1, rsi14: 2 }]), []);
  });

  it('reports each cross of two averages in the chosen direction', async () => {
    const candles = [null, 101, 99.9, 100.1, 99.9, 100, 100.2].map((sma50) => ({ price: 5, sma50, sma200: 100 }));
    await deploy({ rule: 'cross', watch: 'sma50', level: 'sma200', direction: 'up' });
    assert.deepEqual(await say(candles), [
      'BTCUSDT SMA 50 crossed above SMA 200 (100): now 100.1.',
      'BTCUSDT SMA 50 crossed above SMA 200 (100): now 100.2.',
    ]);
    await deploy({ rule: 'cross', level: 100, direction: 'down', hysteresis: 1 });
    assert.deepEqual(await feed([98, 100.5, 99, 102, 99.9, 100.5, 98, 101, 97]), [99.9, 97]);
  });

  it('has a level for each symbol, and an edit of one leaves the others fired', async () => {
    const levels = (eth) => [
      { symbol: 'binance:btc/usdt', level: '70k' },
      { symbol: 'ethusdt', level: eth },
    ];
    await deploy({ level: '', levels: levels('3 000') });
    assert.deepEqual(await say([69_000, 70_001]), ['BTCUSDT is above 70,000: now 70,001.']);
    assert.deepEqual([await feed([3100], 'ETHUSDT'), await feed([1e9], 'SOLUSDT')], [[3100], []]);
    await deploy({ level: '', levels: levels(3001) });
    assert.deepEqual([await say([70_002]), await feed([3100], 'ETHUSDT')], [[], [3100]]);
  });

  it('finds the row of a symbol in any spelling that its venue takes, and no row of another listing', async () => {
    const cases = [
      ['NASDAQ:AAPL', 'saxo', 'AAPL:xnas', 1],
      ['NASDAQ:AAPL', 'saxo', 'AAPL:xmil', 9],
      ['NASDAQ:AAPL', 'saxo', 'AAPL:xnas@Stock', 1],
      ['NASDAQ:AAPL', 'saxo', 'AAPL:xnas@CfdOnStock', 9],
      ['nyse_dly:brk.b', 'saxo', 'BRKb:xnys', 2],
      ['MSFT', 'saxo', 'MSFT:xnas', 3],
      ['SAP:xetr@Stock', 'saxo', 'SAP:xetr', 4],
      ['OANDA:EURUSD', 'saxo', 'EURUSD', 5],
      ['ASX:BHP', 'zenith', 'BHP.ASX', 6],
      ['ASX:BHP', 'zenith', 'BHP.ASX[Demo]', 9],
      ['ASX:CBA[Demo]', 'zenith', 'CBA.ASX[Demo]', 7],
      ['BINANCEUS:BTCUSD', 'binance', 'BTCUSD', 8],
    ];
    const rows = new Map(cases.filter((row) => row[3] < 9).map(([symbol, , , level]) => [symbol, level]));
    await deploy({ level: 9, levels: Object.fromEntries(rows) });
    for (const [typed, venue, topic, level] of cases) {
      const { alert } = await flow.send('alert', { topic, venue, environment: 'us', payload: 10 });
      assert.equal(alert.level, level, `${typed} for ${topic}`);
    }
    await flow.send('alert', { topic: 'NASDAQ:AAPL', action: 'reset' });
    const again = (topic) => flow.send('alert', { topic, venue: 'saxo', payload: 10 });
    assert.deepEqual([(await again('AAPL:xnas'))?.alert.level, await again('AAPL:xmil')], [1, undefined]);
  });

  it('refuses 70.000 with the market at 65,000, wherever the level is from', async () => {
    const sources = [
      { level: '70.000' },
      { levels: [{ symbol: 'BTCUSDT', level: '70.000' }] },
      { level: 'at', levelType: 'msg' },
    ];
    for (const source of sources) {
      await deploy(source);
      const { message } = await flow.fail('alert', { topic: 'BTCUSDT', payload: 65_000, at: '70.000' });
      assert.match(message, /write 70000 if .*, or 70 if/);
      assert.equal(await flow.send('alert', { topic: 'BTCUSDT', payload: 65_001, at: '70.000' }), undefined);
      assert.equal((await flow.send('alert', { topic: 'BTCUSDT', payload: 71, at: '70.000' })).alert.level, 70);
    }
  });

  it('acts on no price that could not be traded, and on no stale total', async () => {
    await deploy({ rule: 'below', level: 100 });
    const total = (value, stale) => ({ currency: 'EUR', value, stale });
    assert.deepEqual(
      await say([
        { price: 1, indicative: true },
        { price: 1, offMarket: true },
      ]),
      [],
    );
    assert.deepEqual(await say([total(5, true), total(95.123456789, false)], 'portfolio'), [
      'Portfolio value is below 100: now 95.1235.',
    ]);
  });

  it('can be reset and tested, and leaves other actions alone', async () => {
    await deploy({ level: 100 });
    assert.deepEqual([await feed([101], 'A'), await feed([101], 'B')], [[101], [101]]);
    const sample = await flow.send('alert', { action: 'test', payload: 1766000000000 });
    assert.deepEqual([sample.payload, sample.alert.test], ['Test: B is above 100: now 101.', true]);
    await flow.send('alert', { action: 'reset', topic: 'a', payload: 1766000000000 });
    assert.deepEqual([await feed([102], 'A'), await feed([102], 'B')], [[102], []]);
    await flow.send('alert', { action: 'reset' });
    assert.equal((await flow.send('alert', { action: 'place', topic: 'B', payload: 103 })).action, 'place');
  });

  it('takes up the state that format 1 was first written with', async () => {
    const saved = [
      [{ level: '100' }, '{"rule":"above","cooldown":0,"hysteresis":0.5,"level":"100"}'],
      [
        { level: 'payload.at', levelType: 'msg' },
        '{"rule":"above","cooldown":0,"hysteresis":0.5,"level":"msg,payload.at"}',
      ],
    ];
    for (const [properties, rule] of saved) {
      await deploy(properties);
      await flow.stop();
      const symbols = [{ symbol: 'BTCUSDT', firedAt: 1, level: { level: 100, armed: false, side: null } }];
      writeFileSync(join(flow.userDir, 'tickwire', 'alert-alert.json'), JSON.stringify({ format: 1, rule, symbols }));
      await deploy({ ...properties, watch: '', watchType: 'str', direction: 'both', levels: [] });
      const said = await say([101, 90, 102].map((price) => ({ price, at: 100 })));
      assert.deepEqual(said, ['BTCUSDT is above 100: now 102.']);
    }
  });

  it('refuses a rule that it cannot read', async () => {
    await deploy({ level: '67,000' });
    assert.match((await flow.fail('alert', { payload: 1 })).message, /ambiguous: write 67000 if .*, or 67 if/);
  });
});
