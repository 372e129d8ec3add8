const assert = require('node:assert/strict');
const fc = require('fast-check');
const { usualDiff, usualQuote } = require('../../../dist/src/venues/binance/usual-frames');
const { fuzzing } = require('../../support/fuzzing');

const amount = fc.stringMatching(/^\d{1,20}\.\d{1,20}$/);
const levels = fc.array(fc.tuple(amount, amount), { maxLength: 4 });
const numbers = (side) => side.map((level) => level.map(Number));
const diffFrame = (b, a) =>
  JSON.stringify({ stream: 'a1b@depth@100ms', data: { e: 'depthUpdate', E: 3, s: 'A1B', U: 1, u: 2, b, a } });

describe("Binance's usual frames, read without JSON.parse", () => {
  it('gives each amount of a quote exactly as Number does', () => {
    const property = fc.property(amount, amount, amount, amount, (b, B, a, A) => {
      const frame = JSON.stringify({ stream: 'a1b@bookTicker', data: { u: 7, s: 'A1B', b, B, a, A } });
      assert.deepEqual(usualQuote(frame), [b, B, a, A].map(Number));
    });
    fc.assert(property, fuzzing(2000));
  });

  it('gives each level of a diff exactly as Number does', () => {
    const property = fc.property(levels, levels, (b, a) =>
      assert.deepEqual(usualDiff(diffFrame(b, a)), { first: 1, last: 2, bids: numbers(b), asks: numbers(a), time: 3 }),
    );
    fc.assert(property, fuzzing());
  });

  it('passes over a damaged diff, or reads it as JSON.parse does', () => {
    const noise = fc.constantFrom('', ...'[]{},".-e5 ');
    const property = fc.property(levels, levels, fc.nat(), fc.nat(2), noise, (b, a, place, cut, inserted) => {
      const whole = diffFrame(b, a);
      const at = place % whole.length;
      const frame = whole.slice(0, at) + inserted + whole.slice(at + cut);
      const read = usualDiff(frame);
      if (read === null) return assert.notEqual(frame, whole);
      const { data } = JSON.parse(frame);
      assert.deepEqual(read, {
        first: data.U,
        last: data.u,
        bids: numbers(data.b),
        asks: numbers(data.a),
        time: data.E,
      });
    });
    fc.assert(property, fuzzing(2000));
  });
});
