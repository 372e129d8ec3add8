const assert = require('node:assert/strict');
const fc = require('fast-check');
const { readInterval } = require('../../dist/src/market/options');
const { big, isLess, isOnStep, midPrice } = require('../../dist/src/model/decimal');
const numbers = require('../../dist/src/model/numbers');
const typed = require('../../dist/src/model/typed');
const { HYSTERESIS, LEVEL } = require('../../dist/src/signals/alerts/rule');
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
      '1,500k',
      '1,00.5',
      '1,000,00',
      '1.000.5',
      '1,000.000,5',
      '1 000,000,000',
      '70 00',
      '0,000,500',
      '5m',
      '5kk',
      'k',
      '10²',
      '5%',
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

  it('reads grouping that can mean one thing', () => {
    const cases = {
      70000.5: ['70,000.50', '70.000,50', '70 000,5', "70'000.5", '70’000.5', '70\u202F000,500', '70,0005k'],
      70000: ['70 000', '70\u00A0000', '70k', '70 K', '７００００', '70,000.', '70.000,000'],
      1000000: ['1,000,000', '1.000.000', '10,00,000', '1 000k'],
      '-1500': ['\u22121 500', '-1,5k', '-1.5k'],
    };
    for (const [amount, inputs] of Object.entries(cases))
      for (const input of inputs) assert.equal(typed.readAmount(input, 'level'), amount, input);
  });

  it('reads a number as any locale prints it, or offers it as one of two readings', () => {
    const formats = ['en-US', 'de-DE', 'fr-FR', 'de-CH', 'en-IN', 'sv-SE', 'pt-BR'].map(
      (l) => new Intl.NumberFormat(l),
    );
    const amounts = fc.tuple(fc.integer({ min: -1e9, max: 1e9 }), fc.integer({ min: 0, max: 3 }));
    fc.assert(
      fc.property(amounts, fc.constantFrom(...formats), ([digits, places], format) => {
        const amount = Number(`${digits}e-${places}`);
        const { value, readings } = numbers.interpretNumber(format.format(amount));
        const meanings = readings ? Object.values(readings) : [value];
        assert.ok(meanings.map(Number).includes(amount));
        if (readings) for (const spelling of meanings) assert.equal(numbers.interpretNumber(spelling).readings, null);
      }),
      { seed: 1, numRuns: 2000 },
    );
  });

  it('names both readings in spellings that cannot be misread in turn', () => {
    assert.throws(() => typed.readAmount('70,000', 'level'), /write 70000 if the comma .*, or 70 if/);
    assert.throws(() => typed.readAmount('12,345', 'level'), /write 12345 if the comma .*, or 12\.3450 if/);
  });

  it('refuses 70.000 as a price only where the market is near 70,000', () => {
    for (const input of ['70.000', ' 70.000\r\n', Buffer.from('\uFEFF70.000', 'utf16le')]) {
      assert.equal(numbers.couldBeGrouped(input), true);
      assert.throws(() => numbers.refuseIfGrouped(input, 'price', 65000), /price "70.000" .*write 70000 .*, or 70 if/);
      for (const market of [0, 65, 700, NaN]) numbers.refuseIfGrouped(input, 'price', market);
    }
    for (const input of [70.125, '70', '70.0000', '0.125', '1234.567', '5%', null]) {
      assert.equal(numbers.couldBeGrouped(input), false);
      numbers.refuseIfGrouped(input, 'price', 65000);
    }
  });

  it('names the encoding rather than lose a letter', () => {
    const legacy = Buffer.from('{"side":"buy",\n"id":"café"}', 'latin1');
    assert.throws(() => typed.readObject(legacy, 'x'), /not valid UTF-8 at line 2, column 10.*Windows-1252/);
    const { side, id } = typed.readObject(legacy.toString(), 'x');
    assert.equal(side, 'buy');
    assert.throws(() => typed.readText(id, 'id'), /code page/);
    const utf16 = Buffer.from('{"id":"é"}', 'utf16le');
    for (const bytes of [utf16, Buffer.from(utf16).swap16()])
      assert.deepEqual(typed.readObject(bytes, 'x'), { id: 'é' });
  });

  it('says where JSON goes wrong', () => {
    const cases = [
      ['{"a":1,}', /line 1, column 8: remove the comma before }/],
      ['[1,\r\n 2,\r\n]', /line 3, column 1: remove the comma before ]/],
      ["{'a':1}", /line 1, column 2: unexpected 'a'/],
      ['{"a":0,5}', /line 1, column 8: unexpected 5/],
      ['{"a":{"b":[]}} x', /line 1, column 16: unexpected x/],
      ['{"a":[1', /ends too early, at line 1, column 8/],
    ];
    for (const [text, message] of cases) assert.throws(() => typed.readPayload(text, 'x'), message);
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

describe('the short cuts for plain amounts', () => {
  const amounts = fc
    .tuple(fc.bigInt({ min: 1n, max: 10n ** 22n }), fc.integer({ min: 0, max: 22 }))
    .map(([digits, places]) => big(`${digits}e-${places}`).toFixed());
  const check = (...property) => fc.assert(fc.property(...property), { seed: 1, numRuns: 2000 });

  it('read a number as they read it with a plus sign, which takes the long way', () => {
    check(fc.stringMatching(/^\d{1,4}(\.\d{0,5})?$/), (text) =>
      assert.deepEqual(numbers.interpretNumber(text), numbers.interpretNumber(`+${text}`)),
    );
  });

  it('find an amount on a step just where a division leaves nothing', () => {
    check(amounts, fc.nat(), fc.option(amounts), (step, times, extra) => {
      const value = big(step)
        .times(times)
        .plus(extra ?? 0);
      assert.equal(isOnStep(value.toFixed(), step), value.mod(step).eq(0));
    });
  });

  it('order two amounts that are one number to a double', () => {
    check(amounts, amounts, (amount, other) => {
      const hairMore = big(amount).plus('1e-30').toFixed();
      assert.deepEqual([isLess(amount, hairMore), isLess(hairMore, amount)], [true, false]);
      assert.equal(isLess(amount, other), big(amount).lt(other));
    });
  });
});

describe('a percentage', () => {
  it('may be typed with its sign, which no other number may', () => {
    assert.deepEqual(
      ['0,5%', '2 %', 3].map((text) => typed.readNumber(text, 'hysteresis', HYSTERESIS)),
      [0.5, 2, 3],
    );
    assert.throws(() => typed.readNumber('5%', 'level', LEVEL), /not a/);
  });
});
