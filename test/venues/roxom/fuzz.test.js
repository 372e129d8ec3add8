const assert = require('node:assert/strict');
const { TickwireError } = require('../../../dist/src/model/errors');
const { seededRandom } = require('../../../dist/src/simulator/exchange/random');
const { fuzzing } = require('../../support/fuzzing');
const { GOLD, sidesOf, useRig } = require('./rig');

const RUNS = fuzzing().numRuns;
const ROUNDS_PER_SESSION = 100;
const ODD_VALUES = [
  ...[
    'null',
    'true',
    '""',
    '"NaN"',
    '"Infinity"',
    '"-1"',
    '"0"',
    '" 1"',
    '"0x10"',
    '"1e99"',
    '1e999',
    '1e308',
    '-0',
    '1e-320',
  ],
  ...['[]', '{}', '[[]]', '[null]', '"constructor"', '{"__proto__":{"polluted":1}}', '{"toString":1}', '"\\ud800"'],
  ...['9'.repeat(19), '9'.repeat(400), `"${'x'.repeat(5000)}"`, '['.repeat(5000) + ']'.repeat(5000)],
];
const VALUE = /(?<=[:,[])("[^"]*"(?!:)|\d+|null|\[[^[\]{}]*\]|\{[^{}]*\})/g;
const AMOUNTS = [
  'quantity',
  'filled',
  'price',
  'stopPrice',
  'averagePrice',
  'lastFillPrice',
  'fees',
  'total',
  'available',
  'unrealizedPnl',
];

function damage(text, random) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const splice = (pattern, replacement) => {
    const match = pick([...text.matchAll(pattern)]);
    return match ? text.slice(0, match.index) + replacement + text.slice(match.index + match[0].length) : '';
  };
  const roll = random();
  if (roll < 0.1) return text.slice(0, random() * text.length);
  if (roll < 0.15) return pick(ODD_VALUES);
  return roll < 0.35 ? splice(/"\w+":/g, pick(['"other":', '"__proto__":'])) : splice(VALUE, pick(ODD_VALUES));
}

function assertPayload(payload) {
  assert.ok(Number.isSafeInteger(payload.time));
  for (const value of Object.values(payload).flat(2)) {
    assert.ok(
      value === null || typeof value === 'string' || (Number.isFinite(value) && value >= 0),
      JSON.stringify(payload),
    );
  }
}

function assertReport(report) {
  assert.ok(Number.isSafeInteger(report.time));
  for (const name of AMOUNTS.filter((field) => (report[field] ?? null) !== null)) {
    assert.match(report[name], /^-?\d+(\.\d+)?$/, name);
    assert.ok(Number.isFinite(Number(report[name])), name);
  }
}

describe('Roxom: damaged frames and replies', () => {
  const rig = useRig();

  for (let seed = 1; (seed - 1) * ROUNDS_PER_SESSION < RUNS; seed++) {
    it(`give no crash and no NaN, and all recovers (seed ${seed})`, async () => {
      const random = seededRandom(seed, 'roxom');
      await rig.start(
        { depthDeltas: seed % 2 ? 'absolute' : 'signed', envelope: seed % 3 ? 'flat' : 'nested' },
        { bookLevels: 4 },
      );
      const account = await rig.watch();
      const streams = {};
      for (const channel of ['quote', 'ticker', 'trade', 'book']) streams[channel] = await rig.stream(channel);
      const terms = await rig.terms({ type: 'market', price: null, quantity: '0.1' });
      const { instrument } = terms;
      const { id } = await rig.place();

      const [peer] = rig.server.peers;
      const send = peer.send.bind(peer);
      peer.send = (text) => send(random() < 0.5 ? damage(text, random) : text);
      rig.faults.rewriteReply = (body) => damage(body, random);
      const calls = [
        () => rig.broker.balances(),
        () => rig.broker.positions(),
        () => rig.broker.openOrders(),
        async () => [await rig.broker.order({ instrument, id })].filter(Boolean),
        async () => (await rig.broker.place(terms, rig.attempt())).orders,
        async () => (assertPayload((await rig.session.quote(instrument)).quote), []),
      ];
      let failures = 0;
      for (let round = 0; round < ROUNDS_PER_SESSION; round++) {
        rig.exchange.step();
        const side = random() < 0.5 ? 'buy' : 'sell';
        rig.exchange.place({ symbol: GOLD, side, type: 'market', quantity: '0.1', timeInForce: 'gtc' });
        const reports = await rig.until(calls[round % calls.length]()).catch((error) => {
          assert.ok(error instanceof TickwireError, error.stack);
          assert.ok(error.code !== 'rejected' || error.cause.httpStatus !== 200, error.message);
          failures++;
          return [];
        });
        reports.forEach(assertReport);
        await rig.clock.advance(200);
      }
      assert.ok(failures > 0 && rig.notices.length > 0);

      peer.send = send;
      rig.faults.rewriteReply = null;
      await rig.clock.advance(60_000);
      rig.exchange.setPrice(GOLD, '0.05');
      await rig.clock.advance(60_000);
      for (const channel of ['ticker', 'trade']) assert.equal(streams[channel].payloads.at(-1).price, 0.05);
      assert.equal(streams.quote.payloads.at(-1).bid, 0.05);
      // A damaged level that is deep in the book and looks sound cannot be noticed.
      const top = ({ bids, asks }) => [bids[0], asks[0]];
      assert.deepEqual(top(sidesOf(streams.book.payloads.at(-1))), top(rig.book()));
      const held = rig.exchange.wallet.positions().filter(({ quantity }) => quantity !== '0');
      const amounts = (list) => list.map(({ symbol, quantity }) => [symbol, quantity]);
      assert.deepEqual(amounts(await rig.until(rig.broker.positions())), amounts(held));
      assert.equal((await rig.until(rig.broker.balances()))[0].total, rig.front.btcTotal());

      for (const { payloads } of Object.values(streams)) payloads.forEach(assertPayload);
      [...account.order, ...account.position, ...account.balance].forEach(assertReport);
      assert.ok(rig.notices.every(({ message }) => message.length < 500));
      assert.equal({}.polluted, undefined);
      // A damaged acknowledgement reads as a refusal, and the client rightly asks again.
      assert.deepEqual(
        rig.front.violations.splice(0).filter((words) => !words.endsWith('subscribed to twice.')),
        [],
      );
    });
  }
});
