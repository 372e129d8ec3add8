const assert = require('node:assert/strict');
const { inspect } = require('node:util');
const fc = require('fast-check');
const { plan } = require('../../../dist/src/trading/exits/plan');
const { fuzzing } = require('../../support/fuzzing');
const { ago, pairOf, scene, HALVES, THIRDS } = require('./scene');

const LAYOUTS = [
  { portions: [{ levels: THIRDS[0].levels }], sizes: [10] },
  { portions: HALVES, sizes: [5, 5] },
  { portions: THIRDS, sizes: [5, 3, 2] },
];
const mostly = (usual, ...others) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...others) });
const plainRecord = (fields) => fc.record(fields, { noNullPrototype: true });

/** What rests is never more than is held, nor tighter than the flow wants, and the flow has not asked for an end. */
const brackets = plainRecord({
  side: fc.constantFrom('buy', 'sell'),
  layout: fc.constantFrom(...LAYOUTS),
  resting: fc.array(fc.constantFrom(2, 2, 1, 0), { minLength: 3, maxLength: 3 }),
  stopAt: mostly(95, 90),
  phase: mostly('active', 'stopLost', 'exiting'),
  price: fc.constantFrom(null, 92, 100, 100, 100, 112),
  free: fc.constantFrom(0, 10),
  journalTrouble: mostly(undefined, 'Disk full.'),
  instrument: plainRecord({ untradable: mostly(null, 'Halted.'), base: mostly(null, 'BTC') }),
  holds: plainRecord({ stop: mostly(true, false), target: mostly(true, false) }),
  exits: plainRecord({ cancelsLegsAlone: fc.boolean(), tiedToPosition: fc.boolean() }),
  venue: plainRecord({ hasTurn: mostly(true, false), reportsApartMs: fc.constantFrom(0, 3000) }),
  memory: plainRecord({ restedAt: fc.constantFrom(0, ago(1000)) }),
}).map(({ layout: { portions, sizes }, resting, stopAt, ...given }) => {
  const legs = sizes.flatMap((size, index) => pairOf(index + 1, size, { at: stopAt }).slice(0, resting[index]));
  return { ...given, portions, legs };
});

function frozen(value) {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

describe('the plan, on random facts', () => {
  it('changes nothing that it is given, and answers the same again', () => {
    const isPure = (given) => {
      const { bracket, facts } = frozen(scene(given, given.side));
      const [first, second] = [plan(bracket, facts), plan(bracket, facts)];
      assert.deepEqual(first, second);
    };
    fc.assert(fc.property(brackets, isPure), fuzzing(100));
  });

  it('takes a working stop away only for an order that it can send next', () => {
    let withdrawn = 0;
    const keepsStops = (given) => {
      const next = (more) => plan(...Object.values(scene({ ...given, ...more }, given.side)));
      const step = next();
      if (step.do !== 'withdraw') return;
      const isMeant = ({ ref, sibling }) =>
        step.refs.includes(ref) || (!given.exits.cancelsLegsAlone && step.refs.includes(sibling));
      const gone = given.legs.filter(isMeant);
      const stop = gone.find(({ role }) => role === 'stop');
      if (!stop) return;
      withdrawn++;
      // The other portions are left out of it: only this one's successor counts.
      const alone = { portions: [{ levels: given.portions[stop.portion - 1].levels }], bought: stop.quantity };
      const successor = next({ ...alone, legs: [], free: stop.quantity });
      assert.ok(successor.do === 'rest' || successor.do === 'send', inspect({ step, successor }));
    };
    fc.assert(fc.property(brackets, keepsStops), fuzzing(400));
    assert.ok(withdrawn >= 50, `Only ${withdrawn} stops were withdrawn.`);
  });
});
