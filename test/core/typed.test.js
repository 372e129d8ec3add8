const assert = require('node:assert/strict');
const fc = require('fast-check');
const { readInterval } = require('../../dist/src/market/options');
const { big, midPrice } = require('../../dist/src/model/decimal');
const typed = require('../../dist/src/model/typed');
const wire = require('../../dist/src/model/wire');

describe('what people type', () => {
  it('reads an amount exactly', () => {
    const cases = [
      ['0,5', '0.5'],
      [' 1.50 ', '1.5'],
      ['\uFEFF2', '2'],
      [1e-7, '0.0000001'],
      ['0,001', '0.001'],
      ['1234,567', '1234.567'],
      [',5', '0.5'],
      ['+3', '3'],
      ['1.000', '1'],
      ['1E3', '1000'],
      [Buffer.from('7\r\n'), '7'],
      [Buffer.from('\uFEFF8', 'utf16le'), '8'],
    ];
    for (const [input, amount] of cases) assert.equal(typed.readAmount(input, 'quantity'), amount);
  });

  it('refuses an amount that could be misread', () => {
    for (const input of [
      '1,000',
      '12,500',
      '1,000.5',
      '1.000,5',
      '1 000',
      "1'000",
      '5k',
      '$5',
      '0x10',
      '',
      null,
      true,
      NaN,
      Infinity,
      [1],
      {},
      '1e999',
    ]) {
      assert.throws(
        () => typed.readAmount(input, 'quantity'),
        { code: 'config', message: /^quantity / },
        String(input),
      );
    }
  });

  it('names an unset variable', () => {
    assert.throws(
      () => typed.readText('${KEY}', 'apiKey'),
      /apiKey refers to the environment variable KEY, which is not set/,
    );
  });

  it('splits lists however they are written', () => {
    for (const input of [
      'a, b;c',
      '\uFEFFa\r\nb\tc\n',
      ['a', 'b c', 'a'],
      '["a","b","c"]',
      Buffer.from('"a", “b”, c'),
    ]) {
      assert.deepEqual(typed.readList(input, 'symbols'), ['a', 'b', 'c']);
    }
  });

  it('reads choices in any case and JSON in any wrapping', () => {
    assert.equal(typed.readChoice(' STOP_LIMIT ', 'type', ['stop', 'stopLimit']), 'stopLimit');
    for (const input of [{ a: 1 }, ' {"a":1}', Buffer.from('\uFEFF{"a":1}\n')])
      assert.deepEqual(typed.readObject(input, 'x'), { a: 1 });
    assert.throws(() => typed.readObject('{"a":', 'msg.payload'), /cannot be read as JSON/);
  });

  it('reads times as UTC, and refuses seconds and local dates', () => {
    for (const input of ['2026-01-31 09:00', '2026-01-31T10:00+01:00', 1769850000000, new Date(1769850000000)]) {
      assert.equal(typed.readTime(input, 'from'), 1769850000000);
    }
    for (const input of [1769850000, '01/02/2026', '2026-13-01'])
      assert.throws(() => typed.readTime(input, 'from'), /not a time/);
  });

  it('tells minutes from months', () => {
    const venue = { label: 'X', intervals: ['1m', '3m', '15m', '4h', '1M'] };
    const read = (text) => readInterval(text, venue);
    assert.deepEqual(['', ' 15M', '4H', '4 hours', '1M', '1 month', '3 Min'].map(read), [
      '1m',
      '15m',
      '4h',
      '4h',
      '1M',
      '1M',
      '3m',
    ]);
    assert.throws(() => read('3M'), { code: 'unsupported', message: /capital M means months/ });
    assert.throws(() => read('often'), { code: 'config' });
  });
});

describe('what venues send', () => {
  it('never reads a blank or a word as a number', () => {
    for (const value of ['', ' ', null, undefined, true, [], '0x1', 'NaN', '1e999', Infinity])
      assert.throws(() => wire.asNumber(value, 'p'), wire.WireError);
  });

  it('refuses deep nesting, but not brackets in text', () => {
    assert.throws(() => wire.parseJson('['.repeat(100) + ']'.repeat(100)), /nested deeper/);
    assert.equal(wire.parseJson(JSON.stringify(['\\"' + '['.repeat(200)]))[0].length, 202);
  });

  it('gives the exact middle of two prices', () => {
    const digits = fc.integer({ min: 1, max: 1e9 });
    fc.assert(
      fc.property(digits, fc.integer({ min: 0, max: 999 }), fc.integer({ min: 0, max: 12 }), (bid, spread, places) => {
        const [low, high] = [bid, bid + spread].map((value) => big(`${value}e-${places}`));
        assert.equal(midPrice(low.toNumber(), high.toNumber()), low.plus(high).div(2).toNumber());
      }),
      { seed: 1, numRuns: 3000 },
    );
  });
});
