const assert = require('node:assert/strict');
const { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { TickwireError } = require('../../dist/src');
const { KEPT_CANDLES } = require('../../dist/src/market/candles/series');
const { CandleStore } = require('../../dist/src/market/candles/store');
const { MarketHub } = require('../../dist/src/market/hub');
const { tempFolder } = require('../support/temp-folder');
const { VirtualClock, settle } = require('../support/virtual-clock');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const instrument = { symbol: 'X' };
const prices = ({ open, high, low, close, volume }) => [open, high, low, close, volume];

describe('built candles', () => {
  let clock, start, folder, hub, session, sinks, seen, stale, notices;

  beforeEach(() => {
    clock = new VirtualClock();
    start = clock.now();
    folder = tempFolder();
    hub = undefined;
    notices = [];
  });
  afterEach(async () => {
    await hub?.close();
    assert.equal(clock.pendingTimers, 0);
  });

  /** Closes the hub before it, as a restart would. */
  async function listen({ history, interval = '1m' } = {}) {
    await hub?.close();
    sinks = {};
    seen = [];
    stale = [];
    session = {
      resolve: async () => instrument,
      candles: history && (async (_instrument, query) => history(query)),
      stream({ channel, sink }) {
        sinks[channel] = sink;
        return { close: () => undefined };
      },
    };
    hub = new MarketHub({
      declaration: {
        id: 'test',
        channels: ['quote', 'trade', 'candle'],
        intervals: ['1m', '1d'],
        builtCandles: history ? 'stream' : 'all',
      },
      environment: 'custom',
      clock,
      candleFolder: folder,
      sessions: { each: (attach) => attach(session) },
      link: () => ({ release: () => undefined }),
      notify: (event, message) => event === 'notice' && notices.push(message),
    });
    hub.subscribe(
      { channel: 'candle', symbols: 'X', interval },
      { message: ({ payload }) => seen.push(payload), stale: (_symbol, why) => stale.push(why), error: assert.fail },
    );
    await settle();
  }
  const publish = (channel, payload) => {
    sinks[channel].publish({ symbol: 'X', time: clock.now(), ...payload }, {});
    return settle();
  };
  const trade = (price, extra) => publish('trade', { price, size: 0.1, ...extra });
  const quote = (price, extra) => publish('quote', { price, bid: price - 1, ask: price + 1, ...extra });
  const closed = () => seen.filter((candle) => candle.closed);
  const stored = (query) => hub.candles(session, instrument, { interval: '1m', limit: 100, ...query });
  const bar = (time, close, isClosed, volume = 5) => {
    return { symbol: 'X', time, open: close, high: close, low: close, close, volume, closed: isClosed };
  };

  it('makes a candle of trades, and closes it on a timer', async () => {
    await listen();
    await quote(50);
    for (const price of [10, 12, 9]) await trade(price);
    await quote(60);
    await clock.advance(MINUTE - 1);
    assert.deepEqual(closed(), []);
    await clock.advance(10 * MINUTE);
    assert.deepEqual(closed().map(prices), [[10, 12, 9, 9, 0.3]]);
    assert.deepEqual([closed()[0].time, closed()[0].built], [start, true]);
  });

  it('takes quotes where nothing trades, and never a marked price', async () => {
    await listen();
    await quote(10);
    await quote(11);
    await quote(99, { indicative: true });
    await quote(98, { bid: 100, ask: 96 });
    await trade(1, { offMarket: true });
    await clock.advance(2 * MINUTE);
    assert.deepEqual(closed().map(prices), [[10, 11, 10, 11, 0]]);
  });

  for (const [name, lag] of Object.entries({ ahead: 3 * HOUR, behind: -3 * HOUR })) {
    it(`closes on the venue's time when this machine's clock is ${name}`, async () => {
      await listen();
      await quote(50);
      await trade(10, { time: start - lag });
      await clock.advance(30_000);
      await trade(11, { time: start - lag + 30_000 });
      await clock.advance(32_000);
      assert.deepEqual([closed().at(-1).time, prices(closed().at(-1))], [start - lag, [10, 11, 10, 11, 0.2]]);
    });
  }

  it('says that its feed is dead, and closes no candle until it is back', async () => {
    await listen();
    await trade(10);
    sinks.trade.ended(new TickwireError('rejected', 'No access.'));
    await clock.advance(3 * MINUTE);
    assert.deepEqual([stale, closed()], [['No access.'], []]);
    await trade(11);
    assert.deepEqual([closed().map(({ close }) => close), seen.at(-1).close], [[10], 11]);
  });

  it('keeps closed candles and the forming one across a restart', async () => {
    await listen();
    await trade(10);
    await clock.advance(MINUTE + 5000);
    await trade(20);
    await listen();
    await trade(15);
    assert.deepEqual(
      (await stored()).map((candle) => [candle.closed, ...prices(candle)]),
      [
        [true, 10, 10, 10, 10, 0.1],
        [false, 20, 20, 15, 15, 0.2],
      ],
    );
    assert.deepEqual(closed(), []);
  });

  it('writes once in five minutes, however much trades', async () => {
    await listen();
    for (let step = 0; step < 29; step++) {
      await trade(10 + step);
      await clock.advance(10_000);
    }
    assert.deepEqual(readdirSync(folder), []);
    await clock.advance(10_000);
    assert.equal(readFileSync(join(folder, 'X-1m.jsonl'), 'utf8').trim().split('\n').length, 6);
  });

  it('bounds its file, and names the bound to a query that reaches past it', async () => {
    const store = new CandleStore(folder, clock, assert.fail);
    const series = await store.open('X', '1m');
    for (let index = 0; index < 6 * KEPT_CANDLES; index++) {
      series.put(bar(index * MINUTE, index));
      if (index % 500 === 0) await series.save();
    }
    await store.close();
    assert.ok(readFileSync(join(folder, 'X-1m.jsonl'), 'utf8').split('\n').length < 2 * KEPT_CANDLES + 600);
    await listen();
    const kept = await stored({ limit: 50_000 });
    assert.deepEqual([kept.length, kept.at(-1).close], [KEPT_CANDLES, 6 * KEPT_CANDLES - 1]);
    await assert.rejects(stored({ from: 0 }), /Only the last 2500 candles/);
  });

  it('reads round a torn line in silence, and round damage with a notice and a copy', async () => {
    const path = join(folder, 'X-1m.jsonl');
    for (const [price, junk] of [
      [10, '[1,2'],
      [11, '\0\0\0\n'],
    ]) {
      await listen();
      await trade(price);
      await clock.advance(2 * MINUTE);
      await hub.close();
      appendFileSync(path, junk);
      assert.deepEqual(notices, []);
    }
    await listen();
    assert.deepEqual(
      (await stored()).map(({ close }) => close),
      [10, 11],
    );
    assert.match(notices.join(), /1 stored candles could not be read/);
    assert.ok(existsSync(`${path}.damaged`));
  });

  it('leaves the file of a newer version alone', async () => {
    const path = join(folder, 'X-1m.jsonl');
    writeFileSync(path, '{"format":2}\n');
    await listen();
    await trade(10);
    await hub.close();
    assert.deepEqual([seen.at(-1).close, readFileSync(path, 'utf8')], [10, '{"format":2}\n']);
    assert.match(notices.join(), /newer Tickwire/);
  });

  it("carries on from the venue's history, and fetches what an outage hid", async () => {
    let bars = [bar(start, 8, false)];
    await listen({ history: ({ from = 0 }) => bars.filter(({ time }) => time >= from) });
    await quote(50);
    await trade(10);
    assert.deepEqual(prices(seen.at(-1)), [8, 10, 8, 10, 5.1]);
    for (const sink of Object.values(sinks)) sink.stale();
    await clock.advance(3 * MINUTE);
    bars = [bar(start, 12, true), bar(start + MINUTE, null, true), bar(start + 2 * MINUTE, 13, true)];
    await quote(50);
    assert.deepEqual(closed(), [bars[0], bars[2]]);
    await hub.close();
    assert.deepEqual(readdirSync(folder), []);
  });

  it("starts each day where the venue's history does, also when summer time begins", async () => {
    const days = [bar(start - 2 * HOUR, 8, false)];
    await listen({ interval: '1d', history: () => days });
    await trade(10);
    await clock.advance(DAY);
    days[0] = bar(start - 3 * HOUR + DAY, 20, false);
    await trade(21);
    assert.deepEqual([closed().map(({ time }) => time), seen.at(-1).time], [[start - 2 * HOUR], days[0].time]);
  });
});
