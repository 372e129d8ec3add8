const assert = require('node:assert/strict');
const fc = require('fast-check');
const { envelope } = require('../../../dist/src/simulator/saxo/contexts');
const { listDelta } = require('../../../dist/src/simulator/saxo/deltas');
const { encode, schemaOf } = require('../../../dist/src/simulator/saxo/protobuf');
const { KeyedRows, merge } = require('../../../dist/src/venues/saxo/merge');
const { compileSchema } = require('../../../dist/src/venues/saxo/protobuf');
const { readEnvelopes } = require('../../../dist/src/venues/saxo/wire');
const { fuzzing } = require('../../support/fuzzing');

function decode(message) {
  const envelopes = [];
  readEnvelopes(message, ({ messageId, referenceId, format, payload }) =>
    envelopes.push([messageId, referenceId, format ? payload : JSON.parse(payload)]),
  );
  return envelopes;
}

const ENVELOPE = fc.tuple(
  fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  fc.stringMatching(/^[\w-]{1,50}$/),
  fc.oneof(
    fc.uint8Array().map(Buffer.from),
    fc.string({ unit: 'grapheme' }).map((text) => ({ text })),
  ),
);
const pack = (envelopes) => Buffer.concat(envelopes.map((parts) => envelope(...parts)));

const price = fc.oneof(fc.constant(0), fc.double({ min: 1e-9, max: 1e9, noNaN: true }));
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const ROW = fc
  .tuple(
    fc.nat(4),
    some({
      Quote: some({ Bid: price, Ask: price, DelayedByMinutes: fc.nat(20), MarketState: fc.constantFrom('', 'Open') }),
      MarketDepth: some({ Bid: fc.array(price, { maxLength: 3 }) }),
    }),
  )
  .map(([Uic, groups]) => ({ Uic, ...groups }));
const withoutNulls = (value) => JSON.parse(JSON.stringify(value, (_name, part) => part ?? undefined));

describe("Saxo's envelopes and deltas", () => {
  it('decodes any packing of envelopes alike', () => {
    const property = fc.property(fc.array(fc.array(ENVELOPE)), (messages) =>
      assert.deepEqual(messages.map(pack).flatMap(decode), messages.flat()),
    );
    fc.assert(property, fuzzing(100));
  });

  it('takes any truncation for a clean error', () => {
    const property = fc.property(fc.array(ENVELOPE), ENVELOPE, fc.nat(), (whole, last, cut) => {
      const tail = pack([last]);
      const message = Buffer.concat([pack(whole), tail.subarray(0, 1 + (cut % (tail.length - 1)))]);
      assert.throws(() => decode(message), /cut short/);
    });
    fc.assert(property, fuzzing());
  });

  for (const format of ['JSON', 'protobuf']) {
    it(`gets the final state from a snapshot and ${format} deltas`, () => {
      const read = compileSchema(schemaOf('CollectionEnvelope'));
      const overWire = (delta) =>
        format === 'JSON' ? JSON.parse(JSON.stringify(delta)) : read(encode('CollectionEnvelope', delta));
      const property = fc.property(
        fc.array(fc.uniqueArray(ROW, { selector: ({ Uic }) => Uic }), { minLength: 1 }),
        (states) => {
          const list = new KeyedRows('Uic');
          states.forEach((rows, index) => list.apply(overWire(listDelta(states[index - 1] ?? [], rows, 'Uic') ?? [])));
          const byUic = (rows) => withoutNulls(rows).sort((a, b) => a.Uic - b.Uic);
          assert.deepEqual(byUic([...list.rows.values()]), byUic(states.at(-1)));
        },
      );
      fc.assert(property, fuzzing());
    });
  }

  it('merges related orders by their key, and leaves prototypes alone', () => {
    const order = {
      RelatedOpenOrders: [
        { OrderId: '1', Amount: 1 },
        { OrderId: '2', Amount: 2 },
      ],
    };
    merge(order, {
      RelatedOpenOrders: [
        { OrderId: '1', __meta_deleted: true },
        { OrderId: '2', OrderPrice: 5 },
      ],
    });
    merge(order, JSON.parse('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}'));
    assert.deepEqual(
      [order.RelatedOpenOrders, order.polluted, {}.polluted],
      [[{ OrderId: '2', Amount: 2, OrderPrice: 5 }], undefined, undefined],
    );
  });

  it('fails only with a wire error on any bytes, and on a message that nests without end', () => {
    const read = compileSchema(schemaOf('PriceResponse'));
    const property = fc.property(fc.uint8Array({ maxLength: 60 }), (bytes) => {
      for (const decoder of [read, (data) => readEnvelopes(data, () => undefined)]) {
        try {
          decoder(Buffer.from(bytes));
        } catch (error) {
          assert.match(error.message, /^The venue sent unreadable data/);
        }
      }
    });
    fc.assert(property, fuzzing(2000));
    const nested = Array.from({ length: 70 }).reduce(
      (inner) => Buffer.concat([Buffer.of(10, (inner.length & 127) | 128, inner.length >> 7), inner]),
      Buffer.of(),
    );
    assert.throws(
      () => compileSchema('syntax = "proto3"; option saxobank_root = "A"; message A { A a = 1; }')(nested),
      /unreadable/,
    );
  });
});
