const { ago, fires, nextSteps, pair, pairOf, sale, stop, target, CANCELLED, HALVES } = require('./scene');

const UNCLEAR = { cause: 'Less is listed.', isShort: true, since: ago(5000) };

describe('the plan, when an exit is gone from the venue', () => {
  const gone = (more) => ({ legs: pair(CANCELLED), ...more });
  const slow = { reportsApartMs: 3000 };
  const stopLost = { save: { phase: 'stopLost', legs: 'stop withdrawn, target' } };
  const notice = 'Someone has cancelled the take-profit of b. Tickwire does not put it back.';
  nextSteps([
    ['has lost a stop that was cancelled', gone(), stopLost],
    ['has lost a stop that the venue has forgotten', { legs: pair({ stage: 'forgotten' }) }, stopLost],
    [
      'has lost the stop when both are cancelled',
      { legs: pair(CANCELLED, CANCELLED) },
      { save: { phase: 'stopLost', legs: 'stop withdrawn, target withdrawn' } },
    ],
    [
      "is not misled by another portion's fill",
      { portions: HALVES, sold: 1, legs: [...pairOf(1, 5, {}, { filled: 1 }), ...pairOf(2, 5, CANCELLED)] },
      { save: { phase: 'stopLost', legs2: 'stop2 withdrawn, target2' } },
    ],
    ['finds out why before it fires', gone({ price: 90, holding: { isFresh: false } }), 'readHolding'],
    ['waits for the reports that may explain it', gone({ venue: slow }), 'wait 3000 ms'],
    ['waits from when it was found gone', gone({ venue: slow, memory: { legLostSince: ago(1000) } }), 'wait 2000 ms'],
    ['waits for a holding that is behind', gone({ holding: { isBehind: true } }), 'wait for a change'],
    [
      'waits for a holding that is unclear',
      gone({ venue: slow, memory: { legLostSince: ago(3000) }, holding: { unclear: UNCLEAR } }),
      'wait 3000 ms for a change',
    ],
    ['has lost nothing once all is sold', gone({ sold: 10 }), { save: { legs: 'target' } }],
    ['has lost nothing while it leaves', gone({ phase: 'exiting' }), { save: { legs: 'target' } }],
    ['takes a cancelled market order for no lost exit', { legs: [sale(CANCELLED)] }, { save: { legs: '' } }],
    [
      'does not put back a cancelled target',
      { legs: pair({}, CANCELLED) },
      { save: { takeProfit: null, legs: 'stop, target withdrawn' }, notice },
    ],
    [
      'keeps the targets of the other portions',
      { portions: HALVES, legs: [...pairOf(1, 5), ...pairOf(2, 5, {}, CANCELLED)] },
      { save: { takeProfit2: null, legs2: 'stop2, target2 withdrawn' }, notice },
    ],
    [
      'goes on while one portion has an exit',
      {
        portions: [{ share: '50', levels: { takeProfit: 110 } }, { levels: { takeProfit: 120 } }],
        legs: [target(110, CANCELLED)],
      },
      { save: { takeProfit: null, legs: 'target withdrawn' }, notice },
    ],
    [
      'keeps a target that the venue has forgotten',
      { legs: pair({}, { stage: 'forgotten' }) },
      { save: { legs: 'stop, target withdrawn' } },
    ],
    [
      'ends when its only exit is cancelled',
      { levels: { takeProfit: 110 }, legs: [target(110, CANCELLED)] },
      { save: { phase: 'ending', reason: 'Its exits were cancelled at the venue.', legs: 'target withdrawn' }, notice },
    ],
  ]);
});

describe('the plan, after a lost stop', () => {
  const lost = (more) => ({ phase: 'stopLost', price: 94, ...more });
  nextSteps([
    ['puts nothing back unasked', lost({ price: 100 }), 'wait'],
    ['leaves the target resting', lost({ price: 100, legs: [target()] }), 'wait'],
    ['still takes a watched target', lost({ price: 110 }), 'send target 10 at 110 now as takeProfit'],
    ['sells at the level if the holding is unchanged', lost(), fires()],
    ['reads the holding first', lost({ holding: { isFresh: false } }), 'readHolding'],
    [
      'needs no such reading for a stop that was never lost',
      { price: 94, holding: { isFresh: false, isBehind: true } },
      fires(),
    ],
    ['does not fire in an outage', lost({ venue: null }), 'wait'],
    ['looks again while the holding is behind', lost({ holding: { isBehind: true } }), 'wait 5000 ms'],
    ['looks again while the holding is unclear', lost({ holding: { unclear: UNCLEAR } }), 'wait 5000 ms for a change'],
    ['has no need to above the level', lost({ price: 100, holding: { isBehind: true } }), 'wait'],
    [
      'doubts after a sale in the minute before',
      lost({ holding: { shrankAt: ago(60_000) } }),
      { save: { phase: 'doubted', doubt: 'unknownSale' } },
    ],
    ['does not doubt after an older sale', lost({ holding: { shrankAt: ago(60_001) } }), fires()],
    ['does not doubt after a sale while the stop rests', { legs: pair(), holding: { shrankAt: ago(0) } }, 'wait'],
  ]);
});

describe('the plan, when the facts may have changed', () => {
  const doubts = (doubt, more) => ({ save: { phase: 'doubted', doubt, ...more } });
  const doubted = (doubt, more) => ({ phase: 'doubted', bracket: { doubt }, ...more });
  const missing = (more) => doubted('missing', { trade: { missing: '10' }, legs: pair(), ...more });
  const restored = { mayBeSold: true };
  const tied = { placement: { tied: true } };
  nextSteps([
    [
      'scales its levels for a split, and does not fire',
      { side: 'buy', bought: 20, paid: 50, price: 50, entry: {}, trade: { split: '2' } },
      doubts('split', { split: '2', entryPrice: '50', stopLoss: '47.5', takeProfit: '55' }),
    ],
    [
      'scales only for the latest of two splits',
      { side: 'buy', bracket: { split: '2' }, trade: { split: '10' } },
      doubts('split', { split: '10', entryPrice: '20', stopLoss: '19', takeProfit: '22' }),
    ],
    ['takes 2% that is missing for a fee', { trade: { missing: '0.2' } }, 'rest 9 stopLoss 95 target 110'],
    ['doubts if more is missing', { trade: { missing: '0.21' }, price: 90 }, doubts('missing')],
    [
      'calls a fired exit off',
      { phase: 'exiting', bracket: { exitReason: 'stopLoss' }, trade: { missing: '10' } },
      doubts('missing', { exitReason: null }),
    ],
    ['goes on when the holding is back', doubted('missing'), { save: { phase: 'active', doubt: null } }],
    ['stays in doubt after a split, and sells nothing', doubted('split', { price: 50 }), 'wait'],
    ['keeps the graver cause', doubted('split', { trade: { missing: '10' } }), 'wait'],
    ['doubts a trade that may have been sold', { trade: restored }, doubts('unknownSale')],
    ['vouches for it if its whole stop still rests', { trade: restored, legs: pair() }, 'vouchForTrade'],
    ['does not on a stop for a part', { trade: restored, legs: pair({ quantity: 9 }) }, doubts('unknownSale')],
    [
      'does not on the stop of one portion',
      { trade: restored, portions: HALVES, legs: pairOf(1, 5) },
      doubts('unknownSale'),
    ],
    ['does not if some is missing', { trade: { ...restored, missing: '5' }, legs: pair() }, doubts('unknownSale')],
    [
      'withdraws what rests at the prices before a split',
      doubted('split', { legs: pair(tied, tied) }),
      'withdraw stop, target',
    ],
    ['leaves a market order alone', doubted('split', { legs: [sale(), stop(95, { stage: 'sending' })] }), 'wait'],
    [
      'keeps the exits of a missing position for 20 seconds',
      missing({ memory: { phaseSince: ago(5000) } }),
      'wait 15000 ms',
    ],
    [
      'withdraws them then, since they could open a position',
      missing({ memory: { phaseSince: ago(20_000) } }),
      'withdraw stop, target',
    ],
    ['keeps those that end with the position', missing({ legs: pair(tied, tied) }), 'wait'],
    ['keeps those that can only sell an asset', missing({ bracket: { doubt: 'missing', base: 'BTC' } }), 'wait'],
    [
      'sends nothing while the holding is unclear',
      { phase: 'exiting', holding: { unclear: UNCLEAR } },
      'wait for a change',
    ],
    [
      'keeps the exits for 20 seconds if less is listed',
      { legs: pair(), holding: { unclear: UNCLEAR } },
      'wait 15000 ms for a change',
    ],
    [
      'keeps them for good if more is listed',
      { legs: pair(), holding: { unclear: { ...UNCLEAR, isShort: false } } },
      'wait for a change',
    ],
    [
      'clears its way in spite of that once all is sold',
      { phase: 'exiting', sold: 10, holding: { unclear: UNCLEAR, rivals: ['r'] } },
      'cancelRivals r',
    ],
  ]);
});
