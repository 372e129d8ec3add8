const assert = require('node:assert/strict');
const fc = require('fast-check');
const { stepLevel } = require('../../dist/src/signals/alerts/level');
const { Series } = require('../../dist/src/signals/indicators/series');

/** The directions in which one value crosses another, by the index of the candle. */
async function crosses(indicators, closes, pairOf) {
  const series = new Series(await import('trading-signals'), indicators);
  const found = [];
  let state;
  for (const [time, close] of closes.entries()) {
    const [price, level] = pairOf(series.take({ time, close, closed: true }));
    if (price === null || level === null) continue;
    const step = stepLevel({ rule: 'cross', hysteresis: 0 }, state, { price, level, mayFire: true });
    state = step.state;
    if (step.fired) found.push([time, step.fired]);
  }
  return found;
}

describe('a cross', () => {
  const averages = [2, 3].map((period) => ({ type: 'sma', period, name: `sma${period}` }));
  const ofAverages = (closes) => crosses(averages, closes, ({ sma2, sma3 }) => [sma2, sma3]);

  it('is not made by the rounding of two averages that are equal', async () => {
    assert.deepEqual(await ofAverages([0.9, 0.8, 0.7, 0.7, 0.7]), []);
    assert.deepEqual(await ofAverages([0.9, 0.8, 0.7, 0.7, 0.7, 0.70000001]), [[5, 'up']]);
  });

  it('comes where whole numbers put it, at any scale', async () => {
    const ticks = fc.array(fc.integer({ min: 6, max: 9 }), { minLength: 20, maxLength: 40 });
    const property = fc.asyncProperty(ticks, fc.constantFrom(10, 1e3, 1e8), async (whole, scale) => {
      // Both averages of multiples of six are whole numbers.
      const exact = await ofAverages(whole.map((tick) => tick * 6));
      assert.deepEqual(await ofAverages(whole.map((tick) => tick / scale)), exact);
    });
    await fc.assert(property, { seed: 23, numRuns: 50 });
  });

  it('is not made by the rounding of a MACD whose prices stand still or rise evenly', async () => {
    const macd = [{ type: 'macd', fast: 3, slow: 6, signal: 4, name: 'macd' }];
    const still = [0.9, 0.8, ...Array(300).fill(0.7)];
    const even = Array.from({ length: 300 }, (_, index) => (7000 + index) / 10);
    assert.deepEqual(await crosses(macd, still, (fields) => [fields.macd, 0]), []);
    assert.deepEqual(await crosses(macd, even, (fields) => [fields.macd, fields.macdSignal]), []);
    assert.deepEqual(await crosses(macd, even, (fields) => [fields.macdHistogram, 0]), []);
  });
});
