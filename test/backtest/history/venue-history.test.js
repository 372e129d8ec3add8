const assert = require('node:assert/strict');
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { VenueHistory } = require('../../../dist/src/backtest/history/venue-history');
const { systemClock } = require('../../../dist/src/model/clock');
const { TickwireError } = require('../../../dist/src/model/errors');
const { tempFolder } = require('../../support/temp-folder');
const { MINUTE, drain, fileWith, makeBars } = require('./support');

const BARS = makeBars(6000, MINUTE);
const PERIOD = { from: BARS[1500].time, to: BARS[5000].time };
const INSTRUMENT = {
  symbol: 'BTCUSDT',
  name: null,
  base: 'BTC',
  currency: 'USDT',
  multiplier: '1',
  untradable: 'halted today',
  orderTypes: ['market', 'limit'],
  rules: (type) => ({ stepSize: type === 'market' ? '0.1' : '0.01' }),
  tickAt: (price) => (Number(price) <= 0.25 ? '0.001' : Number(price) < 2 ? '0.005' : '0.01'),
};

/** A venue whose pages are shorter than was asked for, and whose last candle is unfinished. */
class Venue {
  calls = 0;
  now = BARS.at(-1).time + 1000;
  cacheDir = tempFolder();
  beforeCall = () => undefined;

  async use(work) {
    this.calls++;
    await this.beforeCall();
    return work({ resolve: async () => INSTRUMENT, candles: async (_instrument, query) => this.candles(query) });
  }

  candles({ from, to }) {
    const bars = BARS.filter(({ time }) => time >= (from ?? 0) && time <= Math.min(to, this.now));
    const page = from === undefined ? bars.slice(-700) : bars.slice(0, 700);
    return page.map((bar) => (bar.end <= this.now ? { ...bar, closed: true } : { ...bar, volume: 0, closed: false }));
  }

  history(options) {
    const clock = { ...systemClock, now: () => this.now };
    const source = { sessions: this, cacheDir: this.cacheDir, source: 'test', intervals: ['1m'], clock };
    return new VenueHistory(source, { from: null, to: null, signal: new AbortController().signal, ...options });
  }

  async read(options = PERIOD) {
    this.calls = 0;
    return (await drain(this.history(options))).bars;
  }
}

describe('history from a venue', () => {
  let venue;
  beforeEach(() => (venue = new Venue()));

  it('pages through the period with progress, and calls nothing the second time', async () => {
    const shares = [];
    assert.deepEqual(
      await venue.read({ ...PERIOD, progress: (_, share) => shares.push(share) }),
      BARS.slice(1500, 5000),
    );
    assert.ok(shares.length > 2 && shares.at(-1) === 1);
    assert.equal(venue.calls, 1 + 3500 / 700);
    assert.deepEqual(await venue.read(), BARS.slice(1500, 5000));
    assert.equal(venue.calls, 0);
  });

  it('fetches only what a longer period adds', async () => {
    await venue.read();
    assert.deepEqual(await venue.read({ from: BARS[1400].time, to: BARS[5100].time }), BARS.slice(1400, 5100));
    assert.equal(venue.calls, 2);
  });

  it('caches the candles from before the period, and the rules of the instrument', async () => {
    for (const run of ['first', 'second']) {
      venue.calls = 0;
      const history = venue.history(PERIOD);
      const series = await history.series('btc/usdt');
      assert.deepEqual(await series.closedBy(BARS[1509].end, 1000), BARS.slice(510, 1510));
      assert.deepEqual(await series.closedBy(series.start, 2000), BARS.slice(0, 1500));
      const { rules, tickAt, untradable } = await history.instrument('BTCUSDT');
      assert.deepEqual([rules('market'), untradable], [{ stepSize: '0.1' }, null]);
      for (const price of ['0.01', '0.25', '0.2501', '1.999', '2', '70000']) {
        assert.equal(tickAt(price, 'price'), INSTRUMENT.tickAt(price));
      }
      await history.close();
      assert.equal(venue.calls === 0, run === 'second');
    }
  });

  it('never keeps an unfinished candle', async () => {
    const open = { from: BARS[5000].time };
    venue.now = BARS[5500].time + 1000;
    assert.deepEqual(await venue.read(open), BARS.slice(5000, 5500));
    await venue.read(open);
    assert.equal(venue.calls, 0);
    venue.now += 2 * MINUTE;
    assert.deepEqual(await venue.read(open), BARS.slice(5000, 5502));
  });

  it('fetches again what is damaged', async () => {
    await venue.read();
    const names = readdirSync(venue.cacheDir, { recursive: true }).filter((name) => name.endsWith('.json'));
    for (const damage of [(text) => text.slice(0, 200), (text) => text.replace('1200.25', '1200.75'), () => '']) {
      for (const path of names.map((name) => join(venue.cacheDir, name))) {
        writeFileSync(path, damage(readFileSync(path, 'utf8')));
      }
      assert.deepEqual(await venue.read(), BARS.slice(1500, 5000));
      assert.ok(venue.calls > 0);
    }
  });

  it('runs with a warning where it cannot cache', async () => {
    venue.cacheDir = fileWith('a file, not a folder');
    const { bars, warnings } = await drain(venue.history(PERIOD));
    assert.equal(bars.length, 3500);
    assert.match(warnings.join(), /could not be cached/);
  });

  it('waits when the venue says so, and keeps what it had when it fails', async () => {
    venue.beforeCall = () => {
      if (venue.calls === 2) throw new TickwireError('offline', 'Slow down.', { retryAt: venue.now + 1 });
      if (venue.calls === 7) throw new TickwireError('auth', 'Gone.');
    };
    await assert.rejects(venue.read(), /Gone/);
    venue.beforeCall = () => undefined;
    assert.deepEqual(await venue.read(), BARS.slice(1500, 5000));
    assert.ok(venue.calls < 5);
  });

  it('stops without waiting for the venue', async () => {
    const stop = new AbortController();
    venue.beforeCall = () => new Promise(() => setImmediate(() => stop.abort(new Error('Stopped.'))));
    await assert.rejects(venue.read({ ...PERIOD, signal: stop.signal }), /Stopped/);
  });

  it('says what the venue lacks', async () => {
    await assert.rejects(drain(venue.history(PERIOD), { interval: '4h' }), { code: 'unsupported', message: /only 1m/ });
    await assert.rejects(venue.read({ from: BARS[0].time - 99 * MINUTE, to: BARS[0].time }), /no finished 1m candles/);
  });
});
