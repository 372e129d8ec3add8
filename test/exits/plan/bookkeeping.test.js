const { fires, nextSteps, pair, pairOf, sale, stop, target, CANCELLED, HALVES, TIME } = require('./scene');

const DAY = 86_400_000;
const PERCENT = { stopLoss: '5%', takeProfit: '10%' };

describe('the plan, as the entry fills', () => {
  const unfilled = (entry, more) => ({ phase: 'waiting', bought: 0, entry: { stage: 'over', ...entry }, ...more });
  const ended = (reason) => ({ save: { entryRef: null, reason } });
  const released = { order: undefined, placement: { outcome: 'released' } };
  nextSteps([
    ['waits while the entry rests', { phase: 'waiting', bought: 0, entry: {}, price: 90 }, 'wait'],
    [
      'counts percentages from the fill, not from the expected price',
      { phase: 'waiting', entry: {}, levels: PERCENT },
      { save: { phase: 'active', entryPrice: '100', stopLoss: '95', takeProfit: '110' } },
    ],
    [
      'moves percentages with the average price',
      { side: 'buy', entry: {}, levels: PERCENT, paid: 102 },
      { save: { entryPrice: '102', stopLoss: '96.9', takeProfit: '112.2' } },
    ],
    ['leaves prices where they are when the average moves', { entry: {}, paid: 102 }, { save: { entryPrice: '102' } }],
    ['lets go of an entry that is over', { entry: { stage: 'over' } }, { save: { entryRef: null } }],
    [
      'says why a cancelled entry left nothing',
      unfilled({ order: { status: 'cancelled', reason: 'Day is over.' } }),
      ended('The entry was cancelled, with no fill. Day is over.'),
    ],
    [
      'says that the entry was rejected',
      unfilled({ order: undefined, placement: { outcome: 'rejected' } }),
      ended('The entry was rejected, with no fill.'),
    ],
    [
      'says that the entry was never placed',
      unfilled({ order: undefined, placement: undefined }),
      ended('The entry was never placed, with no fill.'),
    ],
    [
      'says that the entry only closed another position',
      unfilled({ order: { filled: '10' } }),
      ended('The entry closed a position of the other side, so it left nothing to exit from.'),
    ],
    [
      'keeps the reason of a cancel that the flow asked for',
      unfilled({}, { phase: 'ending', bracket: { reason: 'Asked.' } }),
      { save: { entryRef: null } },
    ],
    [
      'waits a day for a released entry to turn up',
      unfilled(released, { bracket: { createdAt: TIME - DAY + 1 } }),
      'wait',
    ],
    [
      'gives a released entry up after that day',
      unfilled(released, { bracket: { createdAt: TIME - DAY } }),
      ended('The entry was never placed, with no fill.'),
    ],
    [
      'gives a released entry up when it is cancelled',
      unfilled(released, { phase: 'ending' }),
      { save: { entryRef: null } },
    ],
  ]);
});

describe('the plan, when the instrument changes', () => {
  nextSteps([
    ['follows a new step', { instrument: { rules: { stepSize: '5' } } }, { save: { step: '5' } }],
    [
      'rounds the stop tighter and the target further on a new tick',
      { instrument: { tick: (_, field) => (field === 'stopPrice' ? '4' : '1') } },
      { save: { tick: '4', stopLoss: '96', takeProfit: '112' } },
    ],
    [
      'keeps the step and tick that it has if the venue states none',
      { legs: pair(), instrument: { tick: null, rules: { stepSize: null } } },
      'wait',
    ],
  ]);
});

describe('the plan, when a person moves an exit at the venue', () => {
  nextSteps([
    ['takes the new stop', { legs: pair({ shownAt: 93 }) }, { save: { stopLoss: '93', legs: 'stop 93, target' } }],
    [
      'takes the new target',
      { legs: pair({}, { shownAt: 115 }) },
      { save: { takeProfit: '115', legs: 'stop, target 115' } },
    ],
    ['takes it once', { levels: { stopLoss: 93 }, legs: [stop(95, { shownAt: 93, movedTo: 93 })] }, 'wait'],
    [
      'takes it for that portion alone',
      { portions: HALVES, legs: [...pairOf(1, 5), ...pairOf(2, 5, { shownAt: 97 })] },
      { save: { stopLoss2: '97', legs2: 'stop2 97, target2' } },
    ],
    [
      'keeps the distance of a watched trail',
      { levels: { trailingStop: 5 }, legs: [stop(95, { reason: 'trailingStop', shownAt: 90 })] },
      { save: { legs: 'stop 90' } },
    ],
    [
      "does not take the venue's trailing for a move",
      { levels: { trailingStop: 5 }, legs: [stop(95, { trails: true, shownAt: 97 })] },
      'wait',
    ],
  ]);
});

describe('the plan, when an exit has traded or ended', () => {
  const filled = (quantity) => ({ stage: 'over', status: 'filled', filled: quantity });
  const lostReply = { stage: 'doubtful', withdrawn: true, placement: { tied: true } };
  nextSteps([
    [
      'leaves once a resting stop has begun to fill',
      { sold: 1, legs: pair({ filled: 1, reason: 'trailingStop' }) },
      fires('trailingStop'),
    ],
    ['stays when a target has begun to fill', { sold: 4, legs: pair({ quantity: 6 }, { filled: 4 }) }, 'wait'],
    [
      'counts what a finished exit sold',
      { phase: 'exiting', sold: 7, portions: [{ levels: { stopLoss: 95 }, sold: '3' }], legs: [sale(filled(4))] },
      { save: { legs: '', sold: '7' } },
    ],
    [
      'counts nothing of an exit that is still filling',
      { sold: 4, legs: [stop(95, { ...CANCELLED, withdrawn: true }), target(110, { filled: 4 })] },
      { save: { legs: 'target' } },
    ],
    [
      'expects the venue to end the stop whose target has filled',
      { sold: 10, legs: pair({}, filled(10)) },
      { save: { legs: 'stop withdrawn', sold: '10' } },
    ],
    [
      'takes that end for no loss of the stop',
      { sold: 4, legs: pair(CANCELLED, { filled: 4 }) },
      { save: { legs: 'target' } },
    ],
    [
      'keeps the stop whose target it has withdrawn',
      { legs: pair({}, { ...CANCELLED, withdrawn: true }) },
      { save: { legs: 'stop' } },
    ],
    [
      'books a target to its own portion',
      { portions: HALVES, sold: 5, legs: [...pairOf(1, 5), ...pairOf(2, 5, CANCELLED, filled(5))] },
      { save: { legs2: '', sold2: '5' } },
    ],
    [
      'drops a withdrawn exit of unknown fate that ends with the position',
      { legs: [stop(95, lostReply)] },
      { save: { legs: '' } },
    ],
    [
      'waits for it if it could open a position',
      { legs: [stop(95, { ...lostReply, placement: {} })] },
      'wait for a change',
    ],
    [
      'waits for it if it is still wanted',
      { legs: [stop(95, { ...lostReply, withdrawn: undefined })] },
      'wait for a change',
    ],
    ['cancels it if it turns up', { legs: [stop(95, { ...lostReply, stage: 'live' })] }, 'withdraw stop'],
  ]);
});
