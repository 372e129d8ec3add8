const assert = require('node:assert/strict');
const { plan } = require('../../../dist/src/trading/exits/plan');
const { nextSteps, pair, scene, target } = require('./scene');

const exiting = (more) => ({ phase: 'exiting', price: 94, legs: pair(), ...more });
const BUSY = { stopTurnMs: 700 };

describe('the plan, while the sales of other brackets take up the order rate', () => {
  nextSteps([
    ['keeps a linked pair until its sale can follow', exiting({ venue: BUSY }), 'wait 700 ms'],
    [
      'keeps only the stop where a target can go alone',
      exiting({ venue: BUSY, exits: { cancelsLegsAlone: true } }),
      'withdraw target',
    ],
    ['withdraws a target that has no stop', exiting({ venue: BUSY, legs: [target()] }), 'withdraw target'],
    [
      'repeats the cancel of a stop that is already withdrawn',
      exiting({ venue: BUSY, legs: pair({ withdrawn: true }) }),
      'withdraw stop, target',
    ],
    ['removes exits with no turn', exiting({ venue: BUSY, phase: 'ending' }), 'withdraw stop, target'],
  ]);

  it('takes a turn only as it withdraws a stop that guards something', () => {
    const takesTurn = (given) => {
      const { bracket, facts } = scene(given);
      return plan(bracket, facts).takesStopTurn === true;
    };
    assert.equal(takesTurn(exiting()), true);
    assert.equal(takesTurn(exiting({ legs: [target()] })), false);
    assert.equal(takesTurn(exiting({ phase: 'ending' })), false);
  });
});
