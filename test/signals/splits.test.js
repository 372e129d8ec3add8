const assert = require('node:assert/strict');
const { readdirSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { VenueHistory } = require('../../dist/src/backtest/history/venue-history');
const { candleStartOf } = require('../../dist/src/signals/alerts/reading');
const { readAlertRule } = require('../../dist/src/signals/alerts/rule');
const { AlertWatcher } = require('../../dist/src/signals/alerts/watcher');
const { readIndicators } = require('../../dist/src/signals/indicators/entries');
const { IndicatorFeed } = require('../../dist/src/signals/indicators/feed');
const { systemClock } = require('../../dist/src/model/clock');
const { TickwireError } = require('../../dist/src/model/errors');
const { MINUTE, drain, makeBars } = require('../backtest/history/support');
const { useCoreRig } = require('../support/core-rig');
const { tempFolder } = require('../support/temp-folder');

const symbol = 'MSFT:xnas';
const widestStep = (candles) =>
  Math.max(...candles.slice(1).map(({ close }, index) => Math.abs(Math.log(close / candles[index].close))));

describe('a split that revises a chart', () => {
  const rig = useCoreRig('saxo');
  beforeEach(async () => {
    await rig.simulate();
    rig.front.setTradeLevel('FullTradingAndChat');
    await rig.open();
  });

  function follow(take = () => undefined) {
    const emitted = [];
    const feed = new IndicatorFeed({
      indicators: readIndicators([{ type: 'rsi' }, { type: 'sma' }]),
      symbols: [symbol],
      longestStepMs: 1.5 * MINUTE,
      clock: rig.clock,
      history: (text, limit) => rig.connection.query('candles', { symbol: text, interval: '1m', limit }),
      emit: (candle, snapshot) => (emitted.push({ ...candle, snapshot }), take(candle)),
      onError: assert.ifError,
      onProgress() {},
    });
    const listener = { message: ({ payload }) => feed.take(payload), error: assert.ifError };
    const listen = () => rig.connection.subscribe({ channel: 'candle', symbols: symbol, interval: '1m' }, listener);
    listen();
    feed.start();
    return { emitted, listen, close: () => feed.close() };
  }

  async function assertStartedAgain({ emitted }) {
    const before = emitted.length;
    await rig.until(() => emitted.slice(before).some(({ snapshot }) => !snapshot), 120_000);
    const fresh = follow();
    await rig.until(() => fresh.emitted.length > 0);
    const [ours, theirs] = [emitted.at(-1), fresh.emitted.at(-1)];
    assert.equal(ours.time, theirs.time);
    for (const field of ['rsi14', 'sma20'])
      assert.ok(Math.abs(ours[field] - theirs[field]) < 1e-6, `${field} ${ours[field]}`);
    const news = emitted.filter(({ snapshot }) => !snapshot).map(({ time }) => time);
    assert.equal(new Set(news).size, news.length);
  }

  for (const ratio of ['4', '0.1', '1.02']) {
    it(`starts the indicators again at ${ratio} for 1, and no alert fires on the seam`, async () => {
      const level = 420 / Math.sqrt(ratio);
      const alerts = [];
      const watchers = [
        { rule: 'cross' },
        { rule: ratio > 1 ? 'below' : 'above' },
        { rule: 'move', percent: 1.5, window: 3600 },
      ].map((rule) => new AlertWatcher({ rule: readAlertRule({ level, ...rule }), path: null, clock: rig.clock }));
      rig.exchange.market(symbol).history.bar(MINUTE);
      await rig.clock.advance(2 * MINUTE);
      const run = follow((candle) => {
        for (const watcher of watchers)
          if (watcher.isNews(symbol, candleStartOf(candle), false))
            alerts.push(watcher.price(symbol, candle.price, level, 'fixed'));
      });
      await rig.until(() => run.emitted.length > 0);
      await rig.clock.advance(2000);
      rig.exchange.split(symbol, ratio);
      await assertStartedAgain(run);
      assert.deepEqual(alerts.filter(Boolean), []);
    });
  }

  it('is noticed though the stream began anew after it', async () => {
    const run = follow();
    await rig.until(() => run.emitted.length > 0);
    await rig.shut();
    rig.exchange.split(symbol, '4');
    await rig.open({ credentials: rig.front.identity.credentials('oauth') });
    run.listen();
    await assertStartedAgain(run);
  });

  it('gives one scale when it comes between two pages', async () => {
    const { market } = rig.front;
    const chart = market.chart.bind(market);
    let pages = 0;
    market.chart = (args) => (++pages === 2 && rig.exchange.split(symbol, '4'), chart(args));
    const candles = await rig.ask('candles', { symbol, interval: '1m', limit: 1210 });
    assert.deepEqual([candles.length, widestStep(candles) < 0.1], [1210, true]);
  });
});

describe('a split and the history cache', () => {
  const BARS = makeBars(3000, MINUTE);
  const SHARE = { symbol: 'X', base: null, multiplier: '1', orderTypes: [], rules: () => ({}), tickAt: () => '0.01' };
  let venue;
  beforeEach(() => (venue = { ratio: 1, calls: 0, cacheDir: tempFolder(), beforeCall() {} }));

  const scaled = (bar, ratio = venue.scaleAt?.(bar.time) ?? venue.ratio) => ({
    ...bar,
    ...Object.fromEntries(['open', 'high', 'low', 'close'].map((name) => [name, bar[name] / ratio])),
  });
  const truth = (from, to) => BARS.slice(from, to).map((bar) => scaled(bar));
  async function candles(_instrument, { from, to, limit }) {
    venue.beforeCall(++venue.calls);
    const bars = BARS.filter(({ time }) => time >= (from ?? 0) && time <= to);
    const page = from === undefined ? bars.slice(-limit) : bars.slice(0, limit);
    return page.map((bar) => ({ ...scaled(bar), closed: true }));
  }
  function history(from, to) {
    venue.calls = 0;
    const sessions = { use: (work) => work({ resolve: async () => SHARE, candles }) };
    const source = { sessions, cacheDir: venue.cacheDir, source: 'test', intervals: ['1m'], clock: systemClock };
    return new VenueHistory(source, { from: BARS[from].time, to: BARS[to].time, signal: new AbortController().signal });
  }
  const read = async (from, to) => (await drain(history(from, to), { symbol: 'X' })).bars;
  const asReleased = () => {
    for (const name of readdirSync(venue.cacheDir, { recursive: true }))
      if (/sample/.test(name)) rmSync(join(venue.cacheDir, name));
  };

  for (const [ratio, isReleased] of [
    [4, false],
    [0.125, true],
  ]) {
    it(`starts ${isReleased ? 'a released' : 'the'} cache again after ${ratio} for 1 between runs`, async () => {
      const before = await read(0, 500);
      if (isReleased) asReleased();
      venue.ratio = ratio;
      assert.deepEqual([await read(0, 500), venue.calls], [before, 0]);
      assert.deepEqual(await read(2500, 2900), truth(2500, 2900));
      assert.deepEqual(await read(0, 2900), truth(0, 2900));
      assert.deepEqual([await read(0, 2900), venue.calls], [truth(0, 2900), 0]);
    });
  }

  it('mends a released cache that holds both scales already', async () => {
    const split = BARS[300].time;
    venue.scaleAt = (time) => (time < split ? 1 : 4);
    await read(0, 600);
    asReleased();
    Object.assign(venue, { ratio: 4, scaleAt: undefined });
    assert.deepEqual(await read(0, 600), truth(0, 600));
  });

  it('starts again when it comes between two pages', async () => {
    venue.beforeCall = (call) => call === 2 && (venue.ratio = 4);
    assert.deepEqual(await read(0, 2900), truth(0, 2900));
  });

  it('does not trust what a download left that was cut after it', async () => {
    venue.beforeCall = (call) => {
      if (call === 2) venue.ratio = 4;
      if (call === 3) throw new TickwireError('rejected', 'Gone.');
    };
    await assert.rejects(read(0, 2900), /Gone/);
    venue.beforeCall = () => undefined;
    assert.deepEqual(await read(0, 1200), truth(0, 1200));
  });

  it('warms no indicator up on the other scale', async () => {
    await read(2000, 2500);
    venue.ratio = 4;
    const run = history(2000, 2500);
    const series = await run.series('X');
    await assert.rejects(series.closedBy(series.start, 100), /revised.*Run it again/);
    await run.close();
    assert.deepEqual(await read(2000, 2500), truth(2000, 2500));
  });
});
