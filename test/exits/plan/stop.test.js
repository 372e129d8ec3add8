const assert = require('node:assert/strict');
const { peakAtVenue } = require('../../../dist/src/trading/exits/plan/stop');
const { ago, fires, nextSteps, pair, pairOf, scene, stop, HALVES } = require('./scene');

const TRAIL = { trailingStop: 5 };
const trail = (more) => stop(95, { reason: 'trailingStop', trails: true, ...more });

describe('the plan, with a stop that Tickwire watches', () => {
  const watched = (more) => ({ exits: null, ...more });
  nextSteps([
    ['stays a tick short of the level', watched({ price: 95.01 }), 'wait'],
    ['fires at the level', watched({ price: 95 }), fires()],
    ['fires on a dip that is over already', watched({ dip: 94 }), fires()],
    ['fires in an outage', { venue: null, price: 94 }, fires()],
    ['does nothing else in an outage', { venue: null }, 'wait'],
    ['stays with no price', watched({ price: null }), 'wait'],
    ['ignores a quote from before the fill', watched({ price: 94, market: { awaitsQuoteMs: 700 } }), 'wait 700 ms'],
    ['trails the best price', watched({ levels: TRAIL, peak: 108, price: 103 }), fires('trailingStop')],
    ['has no stop to fire with only a target', watched({ levels: { takeProfit: 110 }, price: 1 }), 'wait'],
    ['fires where the resting stop covers only a part', { legs: [stop(95, { quantity: 9 })], price: 95 }, fires()],
    [
      'fires where the resting stop lags behind the trail',
      { levels: TRAIL, peak: 108, price: 103, legs: [stop(95)] },
      fires('trailingStop'),
    ],
    [
      'fires for the one portion that has no resting stop',
      { portions: HALVES, legs: pairOf(1, 5), price: 95 },
      fires(),
    ],
    [
      'does not fire for a portion that is sold',
      watched({ portions: [{ ...HALVES[0], sold: '5' }, { levels: { stopLoss: 90 } }], sold: 5, price: 94 }),
      'wait',
    ],
  ]);
});

describe('the plan, with a stop that the venue holds', () => {
  const through = (memory, more) => ({ legs: pair(), price: 90, exits: { triggerPrice() {} }, memory, ...more });
  const overdue = { stopOverdueSince: ago(6000), stopCheckedAt: ago(1000) };
  nextSteps([
    ['leaves it alone above the level', through(overdue, { price: 96 }), 'wait'],
    ['takes a bid through the level for no proof, and asks what has traded', through({}), 'checkStop stop at 95'],
    ['asks every five seconds', through({ stopCheckedAt: ago(2000) }), 'wait 3000 ms'],
    ['asks again after those', through({ stopCheckedAt: ago(5000) }), 'checkStop stop at 95'],
    [
      'gives the venue five seconds of trades through the level',
      through({ ...overdue, stopOverdueSince: ago(5999) }),
      'wait 4000 ms',
    ],
    ['takes over after those', through(overdue), fires()],
    [
      'takes nothing over on a quote from before the fill',
      through(overdue, { market: { awaitsQuoteMs: 700 } }),
      'wait 700 ms',
    ],
    ['never takes over a stop that cannot fail', through(overdue, { exits: {} }), 'wait'],
    [
      'leaves a trail to the venue, wherever it was placed',
      { levels: TRAIL, peak: 108, price: 102, legs: [trail()] },
      'wait',
    ],
    [
      'reads the prices that it missed under a hidden trail',
      { levels: TRAIL, legs: [trail({ shownAt: null })], memory: { hasGap: true } },
      'readCandles of 1000 ms',
    ],
    ['reads none if it missed none', { levels: TRAIL, legs: [trail({ shownAt: null })] }, 'wait'],
    [
      'reads none under a trail that the venue shows',
      { levels: TRAIL, legs: [trail()], memory: { hasGap: true } },
      'wait',
    ],
    ['reads none under a fixed stop', { legs: pair({ shownAt: null }), memory: { hasGap: true } }, 'wait'],
  ]);

  for (const [title, leg, long, short, levels = TRAIL] of [
    ['a trail that the venue has moved', trail({ shownAt: 103 }), '108', '92'],
    ["the venue's own distance", trail({ shownAt: 103, trailDistance: '4' }), '107', '93'],
    ['no trail that has not moved', trail()],
    ['no hidden trail', trail({ shownAt: null })],
    ['no trail whose reply is not in', trail({ stage: 'sending' })],
    ['no withdrawn trail', trail({ shownAt: 103, withdrawn: true })],
    ['no fixed stop', stop(95, { shownAt: 103 })],
    ['no trail that the flow has removed', trail({ shownAt: 103 }), undefined, undefined, { stopLoss: 95 }],
  ]) {
    it(`learns the best price from ${title}`, () => {
      const scenes = ['buy', 'sell'].map((side) => scene({ levels, legs: [leg] }, side));
      assert.deepEqual(
        scenes.map(({ bracket, facts }) => peakAtVenue(bracket, facts.legs)),
        [long, short],
      );
    });
  }
});
