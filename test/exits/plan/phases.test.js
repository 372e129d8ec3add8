const assert = require('node:assert/strict');
const { after, canHappen } = require('../../../dist/src/trading/exits/phases');
const { PHASES } = require('../../../dist/src/trading/journal/bracket-record');

/** Each happening, the phase that it leads to, and the only phases in which it can happen. */
const CHANGES = [
  ['filled', 'active', ['waiting']],
  ['fired', 'exiting', ['active', 'stopLost']],
  ['stopVanished', 'stopLost', ['active', 'doubted']],
  ['factsChanged', 'doubted', ['active', 'stopLost', 'doubted', 'exiting']],
  ['confirmed', 'active', ['stopLost', 'doubted']],
  ['cancelAsked', 'ending', ['waiting', 'active', 'stopLost', 'doubted', 'exiting']],
  ['soldOut', 'closed', ['active', 'stopLost', 'doubted', 'exiting', 'ending']],
  ['abandoned', 'cancelled', ['waiting', 'ending']],
];

describe("a bracket's phases", () => {
  for (const [happening, next, from] of CHANGES) {
    it(`${happening} leads from ${from.join(', ')} to ${next}, and changes no other phase`, () => {
      assert.deepEqual(
        PHASES.filter((phase) => canHappen({ phase }, happening)),
        from,
      );
      for (const phase of PHASES) assert.equal(after({ phase }, happening), from.includes(phase) ? next : phase);
    });
  }
});
