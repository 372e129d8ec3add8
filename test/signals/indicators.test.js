const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { setImmediate: nextTurn } = require('node:timers/promises');
const fc = require('fast-check');
const { TickwireError } = require('../../dist/src/model/errors');
const { candlesNeeded, fieldNames, readIndicators } = require('../../dist/src/signals/indicators/entries');
const { IndicatorFeed } = require('../../dist/src/signals/indicators/feed');
const { Series } = require('../../dist/src/signals/indicators/series');
const { needsReference, referencePath } = require('../support/reference');

const MINUTE = 60_000;
const TYPES = ['sma', 'ema', 'rsi', 'macd', 'bollinger', 'atr', 'highest', 'lowest', 'change'];
const ALL = readIndicators(TYPES.map((type) => ({ type })));
const FIELDS = ALL.flatMap(fieldNames);

function candle(index, close, extra) {
  return { symbol: 'X', time: index * MINUTE, close, high: close + 1, low: close - 1, closed: true, ...extra };
}

const wave = (index) => 100 + 10 * Math.sin(index / 17) + 3 * Math.sin(index * index);

function compute(indicators, candles) {
  const series = new Series(require('trading-signals'), indicators);
  return candles.map((item) => series.take({ ...item }));
}

describe('indicator values', () => {
  describe('against TA-Lib', () => {
    before(function () {
      needsReference(this);
    });

    it('agree from the first value, and are null before it', () => {
      const reference = JSON.parse(readFileSync(referencePath('talib-252.json'), 'utf8'));
      const { high, low, close } = reference;
      const results = compute(
        ALL,
        close.map((price, index) => candle(index, price, { high: high[index], low: low[index] })),
      );
      const columns = {
        sma20: 'sma',
        ema20: 'ema',
        rsi14: 'rsi',
        atr14: 'atr',
        macd: 'macd0',
        macdSignal: 'macd1',
        macdHistogram: 'macd2',
        bollingerLower: 'bbands0',
        bollingerMiddle: 'bbands1',
        bollingerUpper: 'bbands2',
      };
      for (const [field, column] of Object.entries(columns)) {
        reference[column].forEach((expected, index) => {
          const value = results[index][field];
          const agrees = expected === null ? value === null : value !== null && Math.abs(value - expected) < 1e-8;
          assert.ok(agrees, `${field} at bar ${index} is ${value}, not ${expected}`);
        });
      }
    });
  });

  it('gives the highest high, the lowest low and the change in percent', () => {
    const indicators = readIndicators(['highest', 'lowest', 'change'].map((type) => ({ type, period: 2 })));
    const results = compute(
      indicators,
      [50, 20, 25, 10].map((close, index) => candle(index, close)),
    );
    assert.deepEqual(
      results.map(({ highest2, lowest2, change2 }) => [highest2, lowest2, change2]),
      [
        [null, null, null],
        [51, 19, null],
        [26, 19, -50],
        [26, 9, -50],
      ],
    );
  });

  it('has each value from the candle that the status counts up to', () => {
    const results = compute(
      ALL,
      Array.from({ length: 40 }, (_, index) => candle(index, wave(index))),
    );
    for (const indicator of ALL) {
      for (const field of fieldNames(indicator))
        assert.equal(results.findIndex((result) => result[field] !== null) + 1, candlesNeeded(indicator), field);
    }
  });

  it('has no RSI for a flat price, and is not spoilt by a candle with no price', () => {
    const indicators = readIndicators([
      { type: 'rsi', period: 2 },
      { type: 'ema', period: 1 },
    ]);
    const results = compute(
      indicators,
      [5, 5, 5, NaN, null, 6].map((close, index) => candle(index, close)),
    );
    assert.deepEqual(
      results.map((result) => result && [result.rsi2, result.ema1]),
      [[null, 5], [null, 5], [null, 5], null, null, [100, 6]],
    );
  });

  it('names fields, and refuses a list that could mislead', () => {
    const named = readIndicators('[{"type":"SMA","period":"50"},{"type":"macd","as":"m"},{"type":"rsi","as":"r"}]');
    assert.deepEqual(named.flatMap(fieldNames), ['sma50', 'm', 'mSignal', 'mHistogram', 'r']);
    const cases = [
      [[], /Add from 1/],
      [[{ type: 'sma', length: 5 }], /no setting "length"/],
      [[{ type: 'sma', period: 2.5 }], /whole number/],
      [[{ type: 'macd' }, { type: 'macd', fast: 5 }], /macd is there already/],
      [[{ type: 'sma', as: 'close' }], /close is there already/],
      [[{ type: 'sma', as: '__proto__' }], /cannot be named/],
      [[{ type: 'macd', fast: 30 }], /less than slow/],
    ];
    for (const [list, message] of cases) assert.throws(() => readIndicators(list), message);
  });
});

describe('history and stream', () => {
  const PAST = 700;
  const STEPS = 40;
  const truth = Array.from({ length: PAST + STEPS + 1 }, (_, index) => candle(index, wave(index)));
  const unfinished = (index, shift) => candle(index, wave(index) + shift, { closed: false });

  /** A venue whose answers, and the feed's retries, wait until the test lets them through. */
  function rig(options) {
    const waiting = [];
    const state = { forming: PAST, failing: false, emitted: [], errors: [], calls: 0 };
    state.release = async () => {
      for (const run of waiting.splice(0)) run();
      await nextTurn();
    };
    state.start = () => {
      state.feed?.close();
      state.feed = new IndicatorFeed({
        indicators: ALL,
        symbols: ['x'],
        live: false,
        longestStepMs: 1.5 * MINUTE,
        clock: { now: () => 0, elapsed: () => 0, after: (ms, run) => (waiting.push(run), () => undefined) },
        history(symbol, limit) {
          state.calls++;
          const answer = structuredClone(
            [...truth.slice(0, state.forming), unfinished(state.forming, 2)].slice(-limit),
          );
          const outcome = state.failing ? () => Promise.reject(new TickwireError('offline', 'Down.')) : () => answer;
          return new Promise((resolve) => waiting.push(resolve)).then(outcome);
        },
        emit: (payload, snapshot) => state.emitted.push({ ...payload, snapshot, feed: state.feed }),
        onError: (error) => state.errors.push(error),
        onProgress: () => undefined,
        ...options,
      });
      state.feed.start();
    };
    state.start();
    return state;
  }

  it('give the values of an unbroken run through restarts, outages and overlaps', async () => {
    const unbroken = compute(ALL, truth);
    const sometimes = (times) => fc.nat(times - 1).map((draw) => draw === 0);
    const step = fc.record({
      restart: sometimes(12),
      lost: sometimes(4),
      failing: sometimes(5),
      slow: sometimes(2),
      ticks: fc.nat(2),
      repeats: fc.nat(3),
    });
    const run = async (live, steps) => {
      const venue = rig({ live });
      for (const { restart, lost, failing, slow, ticks, repeats } of [...steps, { ticks: 0, repeats: 0 }]) {
        const index = venue.forming;
        venue.failing = failing;
        if (restart) venue.start();
        for (let tick = 0; tick < ticks; tick++) venue.feed.take(unfinished(index, 5 - 9 * tick));
        venue.forming++;
        if (!lost) for (const item of truth.slice(index - repeats, index + 1)) venue.feed.take({ ...item });
        if (!slow) await venue.release();
      }
      for (let round = 0; round < 8; round++) await venue.release();

      const closed = venue.emitted.filter((result) => result.closed);
      assert.equal(closed.at(-1).time, truth.at(-1).time);
      closed.forEach((result, index) => {
        const isFirst = closed[index - 1]?.feed !== result.feed;
        assert.equal(result.snapshot, isFirst);
        if (!isFirst) assert.equal(result.time, closed[index - 1].time + MINUTE, 'each candle once, in order');
        const expected = unbroken[result.time / MINUTE];
        for (const field of FIELDS) assert.ok(Math.abs(result[field] - expected[field]) < 1e-9, field);
      });
      assert.deepEqual(venue.errors, []);
    };
    const steps = fc.array(step, { minLength: STEPS, maxLength: STEPS });
    await fc.assert(fc.asyncProperty(fc.boolean(), steps, run), { seed: 1, numRuns: 60 });
  });

  it('count an unfinished candle as the last of the series, however often it changes', () => {
    fc.assert(
      fc.property(fc.nat(45), (length) => {
        const changing = truth
          .slice(0, length)
          .flatMap((item, index) => [unfinished(index, 7), unfinished(index, -4), item]);
        const last = unfinished(length, 1);
        assert.deepEqual(
          compute(ALL, [...changing, last]).at(-1),
          compute(ALL, [...truth.slice(0, length), last]).at(-1),
        );
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  it('start again from a snapshot after an outage longer than the history', async () => {
    const venue = rig({ indicators: ALL.slice(0, 1) });
    venue.forming = 30;
    venue.start();
    await venue.release();
    venue.forming = PAST;
    venue.feed.take(unfinished(PAST, 0));
    await venue.release();
    assert.deepEqual(
      venue.emitted.map(({ time, snapshot }) => [time / MINUTE, snapshot]),
      [
        [29, true],
        [PAST - 1, true],
      ],
    );
    assert.equal(venue.emitted[1].sma20, compute(ALL, truth)[PAST - 1].sma20);
  });

  it('ask once about a closed market', async () => {
    const venue = rig();
    await venue.release();
    for (let tick = 0; tick < 4; tick++) {
      venue.feed.take(unfinished(PAST + 9, tick));
      await venue.release();
    }
    venue.feed.take({ ...truth[PAST + 9] });
    assert.deepEqual([venue.calls, venue.emitted.length], [2, 2]);
  });

  it('warm up from the stream where history is refused, and say so', async () => {
    const venue = rig({ history: () => Promise.reject(new TickwireError('rejected', 'No access.')) });
    await venue.release();
    for (const item of truth.slice(0, 3)) venue.feed.take({ ...item });
    await venue.release();
    assert.match(venue.errors[0].message, /No history for X: No access/);
    assert.deepEqual([venue.emitted.length, venue.feed.warmingUp], [3, { done: 3, total: 34 }]);
  });
});
