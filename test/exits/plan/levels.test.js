const assert = require('node:assert/strict');
const { big } = require('../../../dist/src/model/decimal');
const { exitOrder, exitType, firstPiece, tooSmallToExit } = require('../../../dist/src/trading/exits/exit-order');
const levels = require('../../../dist/src/trading/exits/levels');
const { withoutExit } = require('../../../dist/src/trading/exits/plan/doubts');
const { instrumentOf, pair, scene, stop, told } = require('./scene');

describe("a bracket's levels", () => {
  const NONE = { stopLoss: null, takeProfit: null, trailingStop: null, trailAfter: null, stop: null };
  const fixed = (price) => ({ stopLoss: price, stop: { price, reason: 'stopLoss' } });
  const trails = (price) => ({ trailingStop: price, stop: { price, reason: 'trailingStop' } });
  const long = (more) => ({ side: 'buy', tick: '0.01', entryPrice: '44.11', ...more });
  const short = (more) => long({ side: 'sell', ...more });
  const percent = { stopLoss: '2%', takeProfit: '3%' };
  const late = { trailingStop: '1', trailAfter: '10%' };
  for (const [title, basis, asked, expected] of [
    // 43.2278 and 45.4333; 44.9922 and 42.7867.
    ["a long's percentages are rounded up", long(), percent, { ...fixed('43.23'), takeProfit: '45.44' }],
    ["a short's percentages are rounded down", short(), percent, { ...fixed('44.99'), takeProfit: '42.78' }],
    ['with no tick they are exact', long({ tick: undefined }), percent, { ...fixed('43.2278'), takeProfit: '45.4333' }],
    ['a stop that would be below zero is not rounded', long(), { trailingStop: '50.005' }, trails('-5.895')],
    [
      'only prices are known before the entry',
      long({ entryPrice: undefined }),
      { stopLoss: '40', takeProfit: '3%', trailingStop: '1' },
      fixed('40'),
    ],
    ['a trail starts from the entry', long(), { trailingStop: '1' }, trails('43.11')],
    [
      "a long's trail is a percentage of the highest price",
      long({ peak: '50' }),
      { trailingStop: '5%' },
      trails('47.5'),
    ],
    [
      "a short's trail is a percentage of the lowest price",
      short({ peak: '40' }),
      { trailingStop: '5%' },
      trails('42'),
    ],
    ["a long's trail waits for trailAfter", long({ peak: '48.52' }), late, { trailAfter: '48.53' }],
    ["a long's trail starts at trailAfter", long({ peak: '48.53' }), late, { trailAfter: '48.53', ...trails('47.53') }],
    ["a short's trail waits for trailAfter", short({ peak: '39.7' }), late, { trailAfter: '39.69' }],
    [
      "a short's trail starts at trailAfter",
      short({ peak: '39.69' }),
      late,
      { trailAfter: '39.69', ...trails('40.69') },
    ],
    [
      'a tighter stop-loss counts',
      long(),
      { stopLoss: '43.5', trailingStop: '1' },
      { ...trails('43.11'), ...fixed('43.5') },
    ],
    ['a tighter trail counts', short(), { stopLoss: '46', trailingStop: '1' }, { ...fixed('46'), ...trails('45.11') }],
  ]) {
    it(title, () =>
      assert.deepEqual(levels.pricesOf(basis, levels.newPortion(basis, asked)), { ...NONE, ...expected }),
    );
  }

  it('finds the best of some prices', () => {
    const prices = [null, '9', '10', undefined, '8', '9.5'];
    assert.deepEqual(
      [levels.bestOf('buy', prices), levels.bestOf('sell', prices), levels.bestOf('buy', [null])],
      ['10', '8', undefined],
    );
  });

  it('finds the best price behind a trail in percent', () => {
    assert.deepEqual([levels.peakBehind('buy', '5%', '114'), levels.peakBehind('sell', '5%', '84')], ['120', '80']);
    assert.equal(levels.peakBehind('buy', '10%', '100'), '111.111111111111');
  });

  it('rounds a quantity down to the step, and never below zero', () => {
    const onStep = (quantity, step) => String(levels.onStep(big(quantity), step));
    assert.deepEqual([onStep('1.29', '0.1'), onStep('1.29'), onStep('-2', '1')], ['1.2', '1.29', '0']);
  });

  it('divides prices and distances by a split, and keeps percentages', () => {
    const { bracket } = scene({ levels: { stopLoss: '10%', takeProfit: 120, trailingStop: 6 }, peak: 108 });
    const { entryPrice, peak, portions } = levels.afterSplit(bracket, big(4));
    assert.deepEqual([entryPrice, peak], ['25', '27']);
    assert.deepEqual(portions[0].levels, { stopLoss: '10%', takeProfit: '30', trailingStop: '1.5' });
    assert.deepEqual(portions[0].prices, { stopLoss: '22.5', takeProfit: '30' });
  });

  it('drops both kinds of stop with the order that stood for them', () => {
    const without = (given) => {
      const { bracket } = scene(given);
      return told({ do: 'save', bracket: withoutExit(bracket, ['stop'], 'Asked.') }, bracket).save;
    };
    const all = { stopLoss: 95, trailingStop: 8, takeProfit: 110 };
    assert.deepEqual(without({ levels: all, legs: pair() }), { stopLoss: null, trailingStop: null });
    assert.deepEqual(without({ levels: { stopLoss: 95 }, legs: [stop()] }), { phase: 'ending', reason: 'Asked.' });
  });
});

describe('the order by which a holding leaves', () => {
  it('is at market where it can be, and else a limit', () => {
    const types = [['limit', 'market'], ['stop', 'limit'], ['stop']].map((orderTypes) => exitType({ orderTypes }));
    assert.deepEqual(types, ['market', 'limit', undefined]);
  });

  const onlyFor = (type, rules) => (asked) => ({ stepSize: '1', ...(asked === type && rules) });
  for (const [title, instrument, quantity, piece, price = '100'] of [
    ['is whole with no cap', {}, 10, '10'],
    ['is whole at the cap', { rules: { maxQuantity: '10' } }, 10, '10'],
    ['is cut into even pieces', { rules: onlyFor('market', { maxQuantity: '10' }) }, 21, '7'],
    ['is cut on the step', { rules: { maxQuantity: '10' } }, 11, '6'],
    ['is cut at eight decimals with no step', { rules: { stepSize: null, maxQuantity: '4' } }, 10, '3.33333333'],
    ['stays 5% under a cap on value', { rules: { maxValue: '10000' } }, 96, '48'],
    ['is whole within that', { rules: { maxValue: '10000' } }, 95, '95'],
    ["counts a contract's multiplier", { multiplier: '10', rules: { maxValue: '10000' } }, 18, '9'],
    ['ignores a cap on value with no price', { rules: { maxValue: '100' } }, 10, '10', null],
    ['is left to the venue if even one step is over the cap', { rules: { maxValue: '50' } }, 10, '10'],
    [
      'obeys the caps of the type that it has',
      { orderTypes: ['limit'], rules: onlyFor('limit', { maxQuantity: '5' }) },
      10,
      '5',
    ],
  ]) {
    it(title, () => assert.equal(String(firstPiece(instrumentOf(instrument), big(quantity), price)), piece));
  }

  it('rounds a limit to the last tick within the band', () => {
    const instrument = instrumentOf({ orderTypes: ['limit'], tick: (_, field) => (field === 'price' ? '0.1' : null) });
    const order = (side, price) => exitOrder({ instrument, timesInForce: ['gtc'] }, side, big(10), price, true);
    // 43.2278 and 44.9922.
    assert.deepEqual(order('buy', '44.11'), { quantity: '10', price: '43.3', timeInForce: null });
    assert.deepEqual(order('sell', '44.11'), { quantity: '10', price: '44.9', timeInForce: null });
    assert.equal(order('buy', null), undefined);
  });

  it('says why a quantity is too small', () => {
    const instrument = instrumentOf({ rules: onlyFor('market', { minValue: '500', maxQuantity: '8' }) });
    const why = (quantity) => tooSmallToExit(instrument, big(quantity), '100');
    assert.deepEqual([why(0), why(5), why(12)], ['It is less than one step.', null, null]);
    assert.match(why(4), /value.*400.*500/);
  });
});
