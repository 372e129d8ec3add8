const assert = require('node:assert/strict');
const { eventOrder, rowOrder, toBalance, toPosition } = require('../../../dist/src/venues/saxo/account-mappers');
const { readListings } = require('../../../dist/src/venues/saxo/directory');
const { toCandle, toQuote } = require('../../../dist/src/venues/saxo/market-mappers');
const { KeyedRows, merge } = require('../../../dist/src/venues/saxo/merge');
const { compileSchema } = require('../../../dist/src/venues/saxo/protobuf');
const { readEnvelopes, rowsOf } = require('../../../dist/src/venues/saxo/wire');
const { needsRecordings, readRecording } = require('../../support/recordings');

const recorded = (name) => readRecording(`saxo/${name}.json`);
const snapshot = (name) => recorded(`reply-${name}-subscription`).reply.Snapshot;

describe('recorded Saxo traffic', () => {
  needsRecordings();

  it('decodes a message of eight envelopes', () => {
    const { websocketMessageBase64, expected } = recorded('frame-eight-prices');
    const found = [];
    readEnvelopes(Buffer.from(websocketMessageBase64, 'base64'), ({ messageId, referenceId, format, payload }) =>
      found.push({
        referenceId,
        format,
        messageId: String(messageId),
        payloadBytes: payload.length,
        payload: JSON.parse(payload),
      }),
    );
    assert.deepEqual(found, expected);
  });

  it("decodes Saxo's protobuf cases", () => {
    for (const { schema, cases } of ['protobuf-orders', 'protobuf-meta-collection'].map(recorded)) {
      for (const { name, payloadBase64, expected } of cases)
        assert.deepEqual(compileSchema(schema)(Buffer.from(payloadBase64, 'base64')), expected, name);
    }
  });

  it('merges an info price', () => {
    const { subscribeReply, delta, expectedRows } = recorded('infoprice-merge');
    const list = new KeyedRows('Uic');
    list.apply([...rowsOf(subscribeReply.Snapshot), ...delta]);
    assert.deepEqual([...list.rows.values()], expectedRows);
  });

  it('merges balance and price deltas into their snapshots', () => {
    const states = { acctbal: snapshot('balance'), EUR_USD: snapshot('price') };
    for (const { referenceId, payload } of recorded('deltas-balance-and-price').messages)
      merge(states[referenceId], payload);
    const { asset, total, available } = toBalance(states.acctbal, { time: 0 });
    assert.deepEqual(
      [asset, total, available, states.acctbal.InitialMargin.MarginUtilizationPct],
      ['EUR', '999956.74', '98666.94', 1.78],
    );
    const time = Date.parse('2019-03-11T19:48:27.088Z');
    assert.deepEqual(toQuote('EURUSD', states.EUR_USD, 0), {
      symbol: 'EURUSD',
      price: 1.12476,
      bid: 1.12466,
      ask: 1.12486,
      bidSize: null,
      askSize: null,
      time,
    });
  });

  it('reads bars, orders, net positions and search rows', () => {
    const { open, high, volume } = toCandle('EURUSD', '1m', rowsOf(snapshot('chart'))[0], true, 0);
    assert.deepEqual([open, high, volume], [1.10622, 1.10626, null]);
    const { id, side, type, status, quantity, price, timeInForce } = rowOrder('X', rowsOf(snapshot('order'))[2], 0);
    assert.deepEqual(
      [id, side, type, status, quantity, price, timeInForce],
      ['76289260', 'buy', 'limit', 'open', '10000', '1.1', 'gtc'],
    );
    const positions = rowsOf(snapshot('netposition')).map((row) => toPosition('X', [row], { time: 0 }));
    assert.deepEqual(
      positions.slice(1, 3).map((one) => [one.quantity, one.averagePrice, one.unrealizedPnl]),
      [
        ['500000', '1.86391', '-2930'],
        ['0', null, null],
      ],
    );
    assert.deepEqual(
      readListings(rowsOf(recorded('reply-instrument-search').reply)).map(({ uic, symbol }) => `${uic} ${symbol}`),
      ['12 EURAUD', '22 GBPAUD', '23 GBPCAD'],
    );
  });

  it('takes no position event for an order event', () => {
    const events = rowsOf(recorded('reply-ens-activities').reply);
    assert.deepEqual(
      events.map((event) => eventOrder('X', event, 0)),
      Array(7).fill(null),
    );
  });
});
