const assert = require('node:assert/strict');
const fc = require('fast-check');
const { readAmount, readList, readTime } = require('../../dist/src/model/typed');
const { readOrderRequest } = require('../../dist/src/trading/request/read');
const { fuzzing } = require('../support/fuzzing');

const mappers = (venue) => ({
  ...require(`../../dist/src/venues/${venue}/market-mappers`),
  ...require(`../../dist/src/venues/${venue}/account-mappers`),
});
const [binance, saxo, zenith] = ['binance', 'saxo', 'zenith'].map(mappers);

const TIME = '2026-03-02T10:15:04Z';
const PRICE = {
  LastUpdated: TIME,
  Quote: { Bid: 1, Ask: 2, DelayedByMinutes: 0 },
  PriceInfo: { High: 2 },
  MarketDepth: { Bid: [1], BidSize: [5], NoOfBids: 1 },
};
const DETAILS = { Code: 'A', Exchange: 'X', Side: 'Bid', Type: 'Limit', LimitPrice: 1, Quantity: 2 };

/** Each reader with a sound input, of which one part is then replaced. */
const READERS = {
  'a Binance quote': [
    (data) => binance.streamQuote('A', JSON.stringify({ data }), 0),
    { b: '1.0', B: '1.0', a: '2.0', A: '1.0' },
  ],
  'a Binance trade': [(data) => binance.toTrade('A', data), { p: '1', q: '1', m: true, t: 1, T: 1 }],
  'a Binance candle': [
    (data) => binance.streamCandle('A', '1m', data),
    { k: { t: 1, o: '1', h: '1', l: '1', c: '1', v: '1', x: true } },
  ],
  'a Binance fill': [
    (data) => [binance.eventOrder(data), binance.eventFill(data)],
    { s: 'A', i: 1, X: 'FILLED', x: 'TRADE', q: '1', z: '1', Z: '2', t: 1, l: '1', L: '2', n: '0', T: 1 },
  ],
  'a Saxo price': [(data) => [saxo.toTicker('A', data, 0), saxo.toBook('A', data, 5, 0)], PRICE],
  'a Saxo event': [
    (data) => saxo.eventOrder('A', data, 0),
    { OrderId: '1', Status: 'Fill', Amount: 2, FilledAmount: 1, Duration: {}, ActivityTime: TIME },
  ],
  'a Saxo position': [
    (data) => saxo.toPosition('A', [data], { time: 0 }),
    { NetPositionBase: { Amount: 1 }, NetPositionView: { AverageOpenPrice: 1 } },
  ],
  'a Zenith security': [
    (data) => [zenith.toQuote('A', data, 0), zenith.toTicker('A', data, 0)],
    { BestBid: 1, BidQuantity: 1, Last: 2, Close: 1 },
  ],
  'a Zenith order': [
    (data) => zenith.toOrder(data, [], 0),
    { ID: 'a', Status: 'New', Details: DETAILS, ExecutedQuantity: 0, UpdatedDate: TIME },
  ],
  'an order request': [
    readOrderRequest,
    { symbol: 'A', side: 'buy', type: 'limit', quantity: 1, price: '2', round: true, native: {} },
  ],
  'typed values': [
    ({ a, b, c }) => [readAmount(a, 'a'), readTime(b, 'b'), readList(c, 'c')],
    { a: '1', b: TIME, c: 'A B' },
  ],
};

const pathsOf = (value) =>
  Object.entries(value).flatMap(([key, part]) => [
    [key],
    ...(typeof part === 'object' ? pathsOf(part).map((path) => [key, ...path]) : []),
  ]);
const ODD = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom('', ' ', 'NaN', '1e999', '0x10', '-0', '1,5', undefined, 0, -1, 1e308),
);

describe('readers under fuzzing', () => {
  for (const [name, [read, sound]] of Object.entries(READERS)) {
    it(`makes of ${name} finite values or an error of ours`, () => {
      read(sound);
      const property = fc.property(fc.constantFrom(...pathsOf(sound)), ODD, (path, value) => {
        const data = structuredClone(sound);
        path.slice(0, -1).reduce((part, key) => part[key], data)[path.at(-1)] = value;
        let result;
        try {
          result = read(data);
        } catch (error) {
          return assert.equal(error.name, 'TickwireError', error.stack);
        }
        JSON.stringify(result, (key, part) =>
          key === 'raw' ? null : (assert.ok(typeof part !== 'number' || Number.isFinite(part), key), part),
        );
      });
      fc.assert(property, fuzzing(500));
    });
  }
});
