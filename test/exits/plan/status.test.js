const assert = require('node:assert/strict');
const { situationOf } = require('../../../dist/src/trading/exits/facts');
const { alarmText, standingOf, whyNotEnded } = require('../../../dist/src/trading/exits/status');
const { pair, pairOf, sale, scene, stop, target, CANCELLED, HALVES, THIRDS } = require('./scene');

function situation(given, side) {
  const { bracket, facts } = scene(given, side);
  return situationOf(bracket, facts);
}

/** Each row is a title, what is given, and that field of the standing: a value, or words that it has. */
function standings(field, rows) {
  for (const [title, given, expected] of rows) {
    it(title, () => {
      for (const side of given.side ? [given.side] : ['buy', 'sell']) {
        const actual = standingOf(situation(given, side), given.troubles ?? {})[field];
        if (expected instanceof RegExp) assert.match(actual, expected);
        else assert.equal(actual, expected);
      }
    });
  }
}

describe('who holds the exits', () => {
  const was = { heldBy: 'mixed' };
  standings('heldBy', [
    ['the venue, with a pair', { legs: pair() }, 'venue'],
    ['the venue, with the only stop', { levels: { stopLoss: 95 }, legs: [stop()] }, 'venue'],
    ['the venue, with the only target', { levels: { takeProfit: 110 }, legs: [target()] }, 'venue'],
    [
      'the venue, with its own trail',
      { levels: { trailingStop: 5 }, peak: 108, legs: [stop(95, { trails: true })] },
      'venue',
    ],
    ['Tickwire, with nothing resting', {}, 'tickwire'],
    ['Tickwire, with a stop for a part', { legs: pair({ quantity: 9 }) }, 'tickwire'],
    [
      'Tickwire, with the only target for a part',
      { levels: { takeProfit: 110 }, legs: [target(110, { quantity: 9 })] },
      'tickwire',
    ],
    ['Tickwire, with the target and no stop', { legs: [target()] }, 'tickwire'],
    ['both, with a watched target', { legs: [stop()] }, 'mixed'],
    ['both, with a watched trail', { levels: { trailingStop: 5 }, legs: [stop()] }, 'mixed'],
    ['both, with a stop that is looser than asked', { levels: { stopLoss: 97 }, legs: [stop()] }, 'mixed'],
    ['the weakest of two portions', { portions: HALVES, legs: [...pairOf(1, 5), pairOf(2, 5)[0]] }, 'mixed'],
    ['the weakest of three portions', { portions: THIRDS, legs: [...pairOf(1, 5), pairOf(2, 3)[0]] }, 'tickwire'],
    [
      'not a portion that is sold',
      { portions: [{ ...HALVES[0], sold: '5' }, HALVES[1]], sold: 5, legs: pairOf(2, 5) },
      'venue',
    ],
    ['as before once all is sold', { sold: 10, bracket: was }, 'mixed'],
    ['as before while it leaves', { phase: 'exiting', bracket: was }, 'mixed'],
    ['as before until a cancel is explained', { legs: pair(CANCELLED), bracket: was }, 'mixed'],
    [
      'Tickwire at once, when the venue has forgotten the stop',
      { legs: pair({ stage: 'forgotten' }), bracket: was },
      'tickwire',
    ],
    [
      'Tickwire at once, when it has withdrawn the stop',
      { legs: pair({ ...CANCELLED, withdrawn: true }), bracket: was },
      'tickwire',
    ],
  ]);
});

describe("a bracket's status", () => {
  standings('status', [
    ['is waiting before the first fill', { phase: 'waiting', bought: 0 }, 'waiting'],
    ['is waiting while less than a step has filled', { bought: 0.5 }, 'waiting'],
    ['is waiting while a sold entry can fill further', { sold: 10, entry: {} }, 'waiting'],
    ['is active while it holds something', { sold: 4, legs: pair() }, 'active'],
    ['is closing once it has fired', { phase: 'exiting' }, 'closing'],
    ['is closing while a market order is out', { legs: [stop(), sale()] }, 'closing'],
    ['is closing once all is sold', { sold: 10 }, 'closing'],
  ]);
});

describe('what keeps the exits from working', () => {
  const doubted = (doubt, more) => ({ phase: 'doubted', bracket: { doubt, split: '2' }, ...more });
  const full = { journalTrouble: 'Disk full.' };
  const failed = { failure: 'Refused.' };
  const down = { outage: 'Down.' };
  const unclear = { unclear: { cause: 'Less is listed.' } };
  const small = { side: 'buy', instrument: { rules: { minValue: '960' } } };
  standings('obstacle', [
    ['nothing, as a rule', { troubles: failed }, undefined],
    ['a lost stop', { phase: 'stopLost' }, /cancelled its stop.*watches the level.*amend the bracket/],
    [
      'a missing holding',
      doubted('missing', { trade: { missing: '10' } }),
      /does not show 10 of X.*sells nothing.*amend the bracket/,
    ],
    ['a split', doubted('split'), /split of 2 for 1/],
    ['a sale that it does not know', doubted('unknownSale'), /restored backup/],
    ['a full disk under a watched stop', full, 'Disk full.'],
    ['no full disk under a resting stop', { ...full, legs: [stop()] }, undefined],
    [
      'a full disk under a stop that rests in this process',
      { ...full, legs: pair(), troubles: { restLocally: true } },
      'Disk full.',
    ],
    ['no full disk once all is sold', { ...full, phase: 'exiting', sold: 10 }, undefined],
    ['a holding that is too small at its stop', small, /too little to exit\. .*950/],
    [
      'a holding that is too small at its entry, with no stop',
      { ...small, bought: 9, levels: { takeProfit: 110 } },
      /too little to exit\. .*900/,
    ],
    [
      'a halted symbol, once it has fired',
      { phase: 'exiting', instrument: { untradable: 'Halted.' } },
      'X cannot be traded: Halted.',
    ],
    [
      'a price at which it is too small, once it has fired',
      { ...small, phase: 'exiting', price: 90 },
      /too little to exit at this price\. .*900/,
    ],
    [
      'a refused exit, whoever held the stop',
      { phase: 'exiting', bracket: { heldBy: 'venue' }, troubles: failed },
      'Refused.',
    ],
  ]);
  standings('doubt', [
    ['no doubt, as a rule', {}, undefined],
    ['an outage under a watched stop', { venue: null, troubles: down }, 'Down.'],
    ['no outage under a resting stop', { venue: null, legs: pair(), troubles: down }, undefined],
    ...['doubtful', 'forgotten'].map((stage) => [
      `an exit that is ${stage}`,
      { legs: [stop(95, { stage })] },
      /exit tw-1 may or may not be live.*"release"/,
    ]),
    ['no exit that is on its way', { legs: [stop(95, { stage: 'sending' })] }, undefined],
    ["another program's orders", { holding: { isTiedUp: true } }, /orders of another program/],
    ['no quotes', { market: { blindness: 'No feed.' }, troubles: failed }, 'No feed.'],
    ['a step that failed', { troubles: failed }, 'Refused.'],
    ['an unclear holding', { holding: unclear }, 'Less is listed.'],
    ['no unclear holding while the account is not current', { venue: null, holding: unclear }, undefined],
    ['an exit that did not fill', { phase: 'exiting' }, /has not filled/],
    ['no exit that is under way', { phase: 'exiting', legs: [sale(), stop(95, { stage: 'counting' })] }, undefined],
    [
      'an outage while the entry may fill',
      { phase: 'waiting', bought: 0, entry: {}, troubles: down },
      /entry may fill.* Down\.$/,
    ],
    [
      'a full disk while the entry may fill',
      { phase: 'waiting', bought: 0, entry: {}, ...full },
      /entry may fill.* Disk full\.$/,
    ],
    [
      'no outage after the entry has ended',
      { phase: 'waiting', bought: 0, entry: { stage: 'over' }, troubles: down },
      undefined,
    ],
  ]);

  it('says why a cancelled bracket has not ended', () => {
    const why = (legs) => whyNotEnded(situation({ phase: 'ending', legs }), failed);
    assert.match(why(pair({ stage: 'doubtful' })), /one of its exits may be live.*"release"/);
    assert.equal(why(pair()), 'Refused.');
  });

  it('names the holding in an alarm, and promises to try only where it does', () => {
    const alarm = (given) => alarmText(situation(given), 'Down.');
    assert.equal(alarm({ sold: 4 }), '6 of X (b) has no working exit. Down. Tickwire keeps trying.');
    assert.equal(alarm({ phase: 'stopLost' }), '10 of X (b) has no working exit. Down.');
    assert.equal(alarm({ phase: 'doubted', trade: { missing: '10' } }), 'X (b) has no working exit. Down.');
  });
});
