const assert = require('node:assert/strict');
const { VenueHistory } = require('../../dist/src/backtest/history/venue-history');
const { drain, MINUTE } = require('../backtest/history/support');
const { tempFolder } = require('../support/temp-folder');
const { forEachVenue } = require('./harness');

const CANDLES = 2200;
const LONG_MS = 30 * MINUTE;

/** Each makes the venue refuse the next page, as when another program has used up the limit. */
const USE_UP_LIMIT = {
  binance: ({ front }) => front.useWeight(),
  saxo({ front: { gateway } }, clock) {
    const [serve, until] = [gateway.serve.bind(gateway), clock.now() + 40_000];
    const headers = () => ({
      'X-RateLimit-ChartMinute-Remaining': '0',
      'X-RateLimit-ChartMinute-Reset': String(Math.ceil((until - clock.now()) / 1000)),
    });
    gateway.serve = (call) =>
      call.url.pathname.includes('/chart/') && clock.now() < until ? call.reply(429, '', headers()) : serve(call);
  },
  zenith({ front: { market } }, clock) {
    market.chartsPerSecond = 0;
    clock.after(5000, () => (market.chartsPerSecond = 2));
  },
};

forEachVenue('a download of candles', (bench, venue) => {
  if (venue.builtCandles === 'all') return;
  let connection, cacheDir, period, asked;

  beforeEach(async () => {
    ({ connection } = (await bench.start({}, { trading: 'off' })).node('connection'));
    cacheDir = tempFolder();
    // It starts with a file of the cache, so that it is known where the pages fall.
    const from = (Math.floor(bench.clock.now() / (2000 * MINUTE)) - 3) * 2000 * MINUTE;
    period = { from, to: from + CANDLES * MINUTE };
  });

  /** `onPage` runs while that page's request is on its way. */
  async function download(onPage = () => undefined) {
    asked = [];
    const watched = (session) => ({
      resolve: (text) => session.resolve(text),
      candles(instrument, query) {
        const page = session.candles(instrument, query);
        // A single candle is asked for to see whether the cache is still true.
        if (query.limit > 1) onPage(asked.push(query));
        return page;
      },
    });
    const sessions = { use: (work) => connection.useSession((session) => work(watched(session))) };
    const source = { sessions, cacheDir, source: venue.id, intervals: venue.intervals, clock: bench.clock };
    const history = new VenueHistory(source, { ...period, signal: new AbortController().signal });
    return bench.clock.until(drain(history, { symbol: bench.symbol, interval: '1m' }), LONG_MS);
  }

  function assertWhole({ bars, warnings }) {
    const times = Array.from({ length: CANDLES }, (_, index) => period.from + index * MINUTE);
    assert.deepEqual(warnings, []);
    assert.deepEqual(
      bars.map(({ time }) => time),
      times,
    );
    for (const { time, close } of bars.filter((_, index) => index % 100 === 0)) {
      const truth = Number(bench.market.history.bar(MINUTE, time).close);
      assert.ok(Math.abs(close / truth - 1) < 1e-4, `the candle of ${time}`);
    }
  }

  const cut = () => {
    bench.simulator.faults.refuseWith = 503;
    bench.simulator.server.dropSockets();
  };

  it('waits out a rate limit and a short outage', async () => {
    const started = bench.clock.now();
    let wasCut = false;
    const result = await download((page) => {
      if (page === 2) USE_UP_LIMIT[venue.id](bench.simulator, bench.clock);
      if (asked.at(-1).from < period.from + 1500 * MINUTE || wasCut) return;
      wasCut = true;
      cut();
      bench.clock.after(20_000, () => (bench.simulator.faults.refuseWith = null));
    });
    assertWhole(result);
    assert.ok(wasCut && bench.clock.now() - started > 25_000);
  });

  it('fails when it is cut for good, and a second try asks only for the rest', async () => {
    await assert.rejects(
      download((page) => page === 2 && cut()),
      { code: 'offline' },
    );
    bench.simulator.faults.refuseWith = null;
    connection.command('connect');
    assertWhole(await download());
    const had = (asked[0].from - period.from) / MINUTE;
    assert.ok(had > 990, `it went on after ${had} candles`);
  });
});
