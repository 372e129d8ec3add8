const { nextSteps, pair, pairOf, sale, stop, target, HALVES, THIRDS, TIME } = require('./scene');

const HALTED = { untradable: 'It is halted.' };
const exiting = (more) => ({ phase: 'exiting', price: 94, ...more });
const SELLS_ALL = 'send market 10 near 94 as stopLoss';

describe('the plan, when a stop has fired', () => {
  const rivals = { rivals: ['a', 'b'] };
  const limitsOnly = { orderTypes: ['limit'] };
  const standIn = (age) => sale({ at: 92, placement: { time: TIME - age } });
  nextSteps([
    ['sells all at market', exiting(), SELLS_ALL],
    [
      'sells though the price is back, and names the exit',
      exiting({ price: 105, bracket: { exitReason: 'trailingStop' } }),
      'send market 10 near 105 as trailingStop',
    ],
    ['sells with no price', exiting({ price: null }), 'send market 10 as stopLoss'],
    [
      'sells what is left of all portions in one order',
      exiting({ portions: THIRDS, sold: 3 }),
      'send market 7 near 94 as stopLoss',
    ],
    [
      'sells in pieces that the venue takes',
      exiting({ instrument: { rules: { maxQuantity: '4' } } }),
      'send market 4 near 94 as stopLoss',
    ],
    [
      "values a piece at the entry's price if there is no other",
      exiting({ price: null, instrument: { rules: { maxValue: '600' } } }),
      'send market 5 as stopLoss',
    ],
    ['cancels the rest of the entry first', exiting({ entry: {} }), 'cancelEntry'],
    ['does not wait for that cancel', exiting({ entry: {}, retries: { entry: { waitMs: 9000 } } }), SELLS_ALL],
    [
      'comes back to that cancel',
      exiting({ entry: {}, legs: [sale()], retries: { entry: { waitMs: 9000 } } }),
      'wait 9000 ms for a change',
    ],
    ['does not cancel an entry that has ended', exiting({ entry: { stage: 'counting' } }), SELLS_ALL],
    ['withdraws its resting exits first', exiting({ legs: pair() }), 'withdraw stop, target'],
    [
      'withdraws those of every portion',
      exiting({ portions: HALVES, legs: [...pairOf(1, 5), ...pairOf(2, 5)] }),
      'withdraw stop1, target1, stop2, target2',
    ],
    ['keeps them while the symbol takes no orders', exiting({ legs: pair(), instrument: HALTED }), 'wait 5000 ms'],
    [
      'keeps them while the journal cannot be written',
      exiting({ legs: pair(), journalTrouble: 'Disk full.' }),
      'wait 5000 ms',
    ],
    ['lets a stop that is filling go on', exiting({ sold: 3, legs: [stop(95, { filled: 3 })] }), 'wait for a change'],
    ['gives up a stop that the venue has forgotten', exiting({ legs: pair({ stage: 'forgotten' }) }), 'giveUp stop'],
    ...['sending', 'doubtful', 'live', 'forgotten'].map((stage) => [
      `does not sell twice while its sale is ${stage}`,
      exiting({ legs: [sale({ stage })] }),
      'wait for a change',
    ]),
    [
      'waits if only one of its orders is in doubt',
      exiting({ legs: [sale({ stage: 'doubtful' }), stop(95, { stage: 'counting' })] }),
      'wait for a change',
    ],
    ['cancels its rivals first', exiting({ holding: rivals }), 'cancelRivals a, b'],
    [
      'tries that again after a pause',
      exiting({ holding: rivals, retries: { rivals: { failures: 1, waitMs: 800 } } }),
      'wait 800 ms for a change',
    ],
    ['sells after two tries', exiting({ holding: rivals, retries: { rivals: { failures: 2 } } }), SELLS_ALL],
    ['leaves the rivals while it could not sell', exiting({ holding: rivals, instrument: HALTED }), 'wait 5000 ms'],
    [
      "cancels them also after the venue's stop has sold all",
      exiting({ sold: 10, holding: rivals, instrument: HALTED }),
      'cancelRivals a, b',
    ],
    ['leaves the rivals until it fires', { legs: pair(), holding: rivals }, 'wait'],
    ['pauses after a refused sale', exiting({ retries: { exit: { waitMs: 2000 } } }), 'wait 2000 ms'],
    [
      'sends nothing when all is sold, and fills are still counted',
      exiting({ sold: 10, legs: [sale({ stage: 'counting' })] }),
      'wait',
    ],
    [
      'waits for the price if the fall has made the holding too small',
      { ...exiting({ instrument: { rules: { minValue: '950' } } }), side: 'buy' },
      'wait 5000 ms',
    ],
    [
      'sends a limit 2% through the price where there are no market orders',
      exiting({ price: 100, instrument: limitsOnly }),
      'send market 10 at 98 ioc near 100 as stopLoss',
    ],
    ['needs a fresh price for that', exiting({ price: null, instrument: limitsOnly }), 'wait 5000 ms'],
    ['gives that limit five seconds', exiting({ legs: [standIn(2000)] }), 'wait 3000 ms for a change'],
    ['withdraws it then', exiting({ legs: [standIn(5000)] }), 'withdraw market'],
    [
      'does not withdraw one whose reply is not in',
      exiting({ legs: [{ ...standIn(5000), stage: 'sending' }] }),
      'wait for a change',
    ],
  ]);
});

describe('the plan, when a target has traded', () => {
  nextSteps([
    ['cancels the rest of the entry', { entry: {}, sold: 2, legs: pair({}, { filled: 2 }) }, 'cancelEntry'],
    [
      'cancels it also after one portion is done',
      { entry: {}, sold: 5, portions: [{ ...HALVES[0], sold: '5' }, HALVES[1]] },
      'cancelEntry',
    ],
    [
      'withdraws the stop of that portion alone',
      { sold: 5, portions: [{ ...HALVES[0], sold: '5' }, HALVES[1]], legs: [pairOf(1, 5)[0], ...pairOf(2, 5)] },
      'withdraw stop1',
    ],
  ]);
});

describe('the plan, at the end', () => {
  const closed = (more) => ({ finish: { phase: 'closed', status: 'closed', exitReason: 'close', ...more } });
  const cancelled = { finish: { phase: 'cancelled', status: 'cancelled' } };
  const soldBy = (exitReason, sold = 10, more) => ({
    sold,
    portions: [{ levels: { stopLoss: 95 }, sold: String(sold) }],
    trade: { exitReason },
    ...more,
  });
  const ending = (more) => ({ phase: 'ending', ...more });
  const unfound = (stage, cancelWanted = true) => ({ stage, order: undefined, placement: { cancelWanted } });
  const dust = { instrument: { rules: { minValue: '99' } }, side: 'buy' };
  const pausing = { entry: { waitMs: 9000 } };
  nextSteps([
    ['closes by the exit that sold', soldBy('takeProfit'), closed({ exitReason: 'takeProfit' })],
    ['closes in an outage too', soldBy('stopLoss', 10, { venue: null }), closed({ exitReason: 'stopLoss' })],
    [
      'says what another order has sold',
      { sold: 10, trade: { exitReason: 'close', closed: true } },
      closed({ reason: '10 of X has left the account some other way.' }),
    ],
    ['notes a sale by the flow', { sold: 10, trade: { exitReason: 'signal' } }, { save: { soldByFlow: '10' } }],
    [
      'says that the flow has closed it',
      { sold: 10, trade: { exitReason: 'signal', closed: true }, bracket: { soldByFlow: '10' } },
      closed({ reason: 'An order of the flow has closed it.' }),
    ],
    ['withdraws its exits before that', { sold: 10, legs: pair() }, 'withdraw stop, target'],
    [
      'closes a doubted bracket whose trade has closed',
      { phase: 'doubted', bracket: { doubt: 'missing' }, ...soldBy(undefined), trade: { closed: true, split: '2' } },
      closed({ doubt: null }),
    ],
    [
      'names the dust that is left',
      soldBy('stopLoss', 9, { ...dust, phase: 'exiting', price: 94 }),
      closed({ exitReason: 'stopLoss', reason: '1 of X is left, which is too little for the venue.' }),
    ],
    [
      'sells a rest that is large enough',
      soldBy('stopLoss', 9, { ...dust, phase: 'exiting', price: 99 }),
      'send market 1 near 99 as stopLoss',
    ],
    ['does not count what a fee took as left', { ...soldBy('stopLoss', 9.9), trade: { missing: '0.1' } }, closed()],
    [
      'closes when the whole entry is too small to sell',
      { bought: 1, instrument: { rules: { minQuantity: '2' } } },
      closed({ reason: '1 of X is left, which is too little for the venue.' }),
    ],
    ['is cancelled if the entry left nothing', { phase: 'waiting', bought: 0 }, cancelled],
    ['on a cancel, cancels the entry', ending({ bought: 0, entry: {} }), 'cancelEntry'],
    [
      'on a cancel, withdraws the exits even from a halted symbol',
      ending({ legs: pair(), instrument: HALTED }),
      'withdraw stop, target',
    ],
    ['on a cancel, gives up a forgotten sale', ending({ legs: [sale({ stage: 'forgotten' })] }), 'giveUp market'],
    ['on a cancel, leaves the holding, even through the stop', ending({ price: 90 }), cancelled],
    ['on a cancel, is cancelled though the holding is missing', ending({ trade: { missing: '10' } }), cancelled],
    ['on a cancel, is closed if an exit was quicker', ending(soldBy('stopLoss')), closed({ exitReason: 'stopLoss' })],
    ...['doubtful', 'forgotten'].map((stage) => [
      `on a cancel, does not wait for an entry that is ${stage}`,
      ending({ bought: 0, entry: unfound(stage) }),
      cancelled,
    ]),
    [
      'on a cancel, first asks for the cancel of such an entry',
      ending({ bought: 0, entry: unfound('doubtful', false) }),
      'cancelEntry',
    ],
    [
      'on a cancel, waits for an entry that is on its way',
      ending({ bought: 0, entry: unfound('sending'), retries: pausing }),
      'wait 9000 ms for a change',
    ],
    [
      'with no cancel, waits for an entry that is in doubt',
      { phase: 'waiting', bought: 0, entry: unfound('doubtful') },
      'wait for a change',
    ],
    [
      'does not take a resting target for a sale under way',
      { levels: { takeProfit: 110 }, legs: [target(110, { placement: { time: 0 } })] },
      'wait',
    ],
  ]);
});
