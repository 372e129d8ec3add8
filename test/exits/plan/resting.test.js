const { ago, fires, nextSteps, pair, pairOf, stop, target, HALVES, THIRDS } = require('./scene');

const RESTS_BOTH = 'rest 10 stopLoss 95 target 110';
const REPLACES = 'withdraw target, stop if tradable';
const HALTED = { untradable: 'It is halted.' };
const TRAIL = { trailingStop: 5 };
const SLOW = { reportsApartMs: 3000 };
const ALONE = { cancelsLegsAlone: true };

describe('the plan, placing exits', () => {
  const onlyTarget = (more) => ({ levels: { takeProfit: 110 }, ...more });
  const RESTS_TARGET = 'send target 10 at 110 as takeProfit';
  const filling = (memory, entry = {}) => ({ entry, venue: SLOW, memory });
  nextSteps([
    ["rests the venue's own pair", {}, RESTS_BOTH],
    ['does nothing once that rests', { legs: pair() }, 'wait'],
    ['rests the stop alone where the venue has no pair', { holds: { target: false } }, 'rest 10 stopLoss 95'],
    ['rests the stop alone after the pair was refused', { refused: ['target'] }, 'rest 10 stopLoss 95'],
    ['watches both where the venue cannot hold the stop', { holds: { stop: false } }, 'wait'],
    ['watches both where the venue holds nothing', { exits: null, free: 0 }, 'wait'],
    [
      'watches what is too small to rest at its stop',
      { side: 'buy', instrument: { rules: { minValue: '960' } } },
      'wait',
    ],
    [
      'rests on the tick of each price',
      {
        instrument: {
          tick: (price, field) =>
            ({ '95 stopPrice': '4', '105 stopPrice': '4', '110 price': '4', '90 price': '4' })[`${price} ${field}`] ??
            '0.01',
        },
      },
      'rest 10 stopLoss 96 target 112',
    ],
    ['rests a lone target of an asset as a limit order', onlyTarget({ instrument: { base: 'BTC' } }), RESTS_TARGET],
    ['watches the lone target of a position', onlyTarget(), 'wait'],
    [
      'rests it where only Tickwire can close the position',
      onlyTarget({ exits: { holdsLoneTarget: true } }),
      RESTS_TARGET,
    ],
    [
      'has nothing to rest before a trail starts',
      { levels: { ...TRAIL, trailAfter: 105 }, instrument: { base: 'BTC' } },
      'wait',
    ],
    ['rests only what other orders leave free', { free: 6.5 }, 'rest 6 stopLoss 95 target 110'],
    ['looks out for the rest', { free: 0, legs: pair({ quantity: 6 }, { quantity: 6 }) }, 'wait for a change'],
    ['looks out for it if nothing is free', { free: 0 }, 'wait for a change'],
    ['covers more once that is free', { free: 4, legs: pair({ quantity: 6 }, { quantity: 6 }) }, REPLACES],
    ['rests all of a margined position', { free: 0, instrument: { margined: true } }, RESTS_BOTH],
    [
      'looks out for a change under a stop that is tied to the position',
      { legs: pair(), exits: { tiedToPosition: true }, holding: { isShared: true } },
      'wait for a change',
    ],
    [
      'looks out for the position to become its own',
      { holds: { stop: false }, exits: { tiedToPosition: true } },
      'wait for a change',
    ],
    [
      'has no need to while other brackets share it',
      { holds: { stop: false }, exits: { tiedToPosition: true }, holding: { isShared: true } },
      'wait',
    ],
    ['reads the holding first', { holding: { isFresh: false } }, 'readHolding'],
    ['waits for a holding that is behind', { venue: SLOW, holding: { isBehind: true } }, 'wait 3000 ms for a change'],
    ['does not where all reports come together', { holding: { isBehind: true } }, RESTS_BOTH],
    ['pauses after a refusal', { retries: { rest: { waitMs: 4000 } } }, 'wait 4000 ms'],
    ['tries a halted symbol again in a minute', { instrument: HALTED }, 'wait 60000 ms'],
    ['tries again in a minute if the symbol has all its stops', { venue: { hasRoomForStop: false } }, 'wait 60000 ms'],
    [
      'needs no such room for a target',
      onlyTarget({ instrument: { base: 'BTC' }, venue: { hasRoomForStop: false } }),
      RESTS_TARGET,
    ],
    ['waits for its turn in the rate', { venue: { hasTurn: false } }, 'wait for a turn'],
    ["covers a limit entry's first fill at once", filling({ firstFillAt: ago(0) }), RESTS_BOTH],
    [
      'gives a market entry five seconds to fill',
      filling({ firstFillAt: ago(1000) }, { placement: { type: 'market' } }),
      'wait 4000 ms',
    ],
    [
      'gives those to an entry whose fills are coming in',
      filling({ firstFillAt: ago(1000) }, { stage: 'counting' }),
      'wait 4000 ms',
    ],
    ['resizes every five seconds while the entry fills', filling({ restedAt: ago(2000) }), 'wait 3000 ms'],
    ['resizes after those', filling({ restedAt: ago(5000) }), RESTS_BOTH],
    ['resizes at once where all reports come together', { entry: {}, memory: { restedAt: ago(0) } }, RESTS_BOTH],
  ]);
});

describe('the plan, with a trailing stop', () => {
  const trailing = (more) => ({ levels: TRAIL, ...more });
  const again = { legCount: 1 };
  const percent = (more) => ({ levels: { trailingStop: '5%' }, ...more });
  const byDistance = (peak) =>
    percent({ side: 'buy', peak, price: peak, legs: [stop(95, { trails: true, trailDistance: '5' })] });
  const lagging = (peak, more) => trailing({ peak, price: peak, holds: { trail: false }, legs: [stop(95)], ...more });
  const lately = { restedAt: ago(10_000) };
  const blind = (more) => trailing({ price: null, memory: { startedAt: ago(500) }, ...more });
  nextSteps([
    ['lets the venue trail', trailing(), 'rest 10 trailingStop 95 trailing 5'],
    ['gives it the percentage', percent(), 'rest 10 trailingStop 95 trailing 5 or 5%'],
    [
      'gives only a distance where it knows no percentage',
      percent({ exits: { trailsByDistance: true } }),
      'rest 10 trailingStop 95 trailing 5',
    ],
    [
      'rounds the distance down to the tick',
      trailing({ levels: { trailingStop: 5.009 } }),
      'rest 10 trailingStop 95 trailing 5',
    ],
    [
      'does not let it trail by less than a tick',
      trailing({ levels: { trailingStop: 0.009 }, peak: 100, price: 100.01 }),
      'rest 10 trailingStop 100',
    ],
    [
      'allows a tenth of the distance for the spread at first',
      trailing({ price: 99.5 }),
      'rest 10 trailingStop 95 trailing 5',
    ],
    [
      'rests a fixed stop if the venue would start looser than that',
      trailing({ price: 99.49 }),
      'rest 10 trailingStop 95',
    ],
    ['allows nothing later', trailing({ price: 99.99, bracket: again }), 'rest 10 trailingStop 95'],
    [
      'rests a fixed stop where the venue cannot trail',
      trailing({ holds: { trail: false } }),
      'rest 10 trailingStop 95',
    ],
    ['rests a fixed stop after the trail was refused', trailing({ refused: ['trail'] }), 'rest 10 trailingStop 95'],
    ['rests a fixed stop while the entry fills', trailing({ entry: {} }), 'rest 10 trailingStop 95'],
    [
      'rests the stop-loss while that is tighter',
      { levels: { ...TRAIL, stopLoss: 97 }, price: 103 },
      'rest 10 stopLoss 97',
    ],
    ['waits two seconds for the first quote', blind(), 'wait 1500 ms'],
    ['rests a fixed stop after those', blind({ memory: { startedAt: ago(2000) } }), 'rest 10 trailingStop 95'],
    ['does not wait for a later stop', blind({ bracket: again }), 'rest 10 trailingStop 95'],
    ['does not wait once it has a quote', blind({ price: 100 }), 'rest 10 trailingStop 95 trailing 5'],
    ['does not wait with a stop-loss', blind({ levels: { stopLoss: 95 } }), 'rest 10 stopLoss 95'],
    ['keeps a distance of 5 while 5% is 5.11', byDistance(102.2), 'wait'],
    ['renews it when 5% is 5.12', byDistance(102.4), 'withdraw stop if tradable'],
    ['leaves a fixed stop that lags by less than a tenth of the distance', lagging(100.49), 'wait'],
    ['moves one that lags by a tenth', lagging(100.5), 'withdraw stop if tradable'],
    ['moves it once a minute', lagging(104, { memory: lately }), 'wait 50000 ms'],
    ['moves it after that minute', lagging(104, { memory: { restedAt: ago(60_000) } }), 'withdraw stop if tradable'],
    [
      'does not wait if the target is wrong too',
      lagging(104, { memory: lately, levels: { ...TRAIL, takeProfit: 110 } }),
      'withdraw stop if tradable',
    ],
    [
      'does not wait to tighten the stop-loss beside it',
      lagging(100, { memory: lately, levels: { ...TRAIL, stopLoss: 95.1 } }),
      'withdraw stop if tradable',
    ],
  ]);
});

describe('the plan, when the levels or the quantity change', () => {
  const tighter = (more) => ({ legs: pair(), levels: { stopLoss: 97, takeProfit: 110 }, ...more });
  const withTarget = (takeProfit, more) => ({
    legs: pair(),
    levels: { stopLoss: 95, ...(takeProfit && { takeProfit }) },
    ...more,
  });
  const onlyTarget = (takeProfit, more) => ({
    levels: { takeProfit },
    legs: [target()],
    instrument: { base: 'BTC' },
    ...more,
  });
  const noTurn = { hasTurn: false };
  nextSteps([
    ['replaces the pair for a tighter stop', tighter({ memory: { restedAt: ago(0) } }), REPLACES],
    ['keeps the old stop while others are being replaced', tighter({ venue: { stopTurnMs: 900 } }), 'wait 900 ms'],
    ["uses the old stop's room for that", tighter({ venue: { hasRoomForStop: false } }), REPLACES],
    ['keeps the old stop until the new one has its turn', tighter({ venue: noTurn, exits: ALONE }), 'wait for a turn'],
    ['keeps it while the symbol is halted', tighter({ instrument: HALTED }), 'wait 60000 ms'],
    ['keeps it while the journal cannot be written', tighter({ journalTrouble: 'Disk full.' }), 'wait 60000 ms'],
    ['keeps it while the market is closed', tighter({ price: null }), 'wait'],
    ['replaces it if only the quotes are down', tighter({ price: null, market: { blindness: 'No feed.' } }), REPLACES],
    [
      'keeps it if the new one is passed already',
      tighter({ price: 96, market: { awaitsQuoteMs: 9000 } }),
      'wait 5000 ms',
    ],
    [
      'withdraws a stop that the flow has loosened, come what may',
      tighter({ levels: { stopLoss: 90 }, venue: noTurn }),
      'withdraw target, stop',
    ],
    ['withdraws a stop that the flow has removed', tighter({ levels: { takeProfit: 110 } }), 'withdraw target, stop'],
    ['withdraws a stop for more than is held', { legs: pair(), sold: 1, venue: noTurn }, 'withdraw target, stop'],
    ['adds a target by replacing the stop', { legs: [stop()] }, 'withdraw stop if tradable'],
    ['replaces the pair for another target', withTarget(115, { exits: ALONE }), REPLACES],
    ['replaces the pair for a target of the wrong size', { legs: pair({}, { quantity: 9 }) }, REPLACES],
    ['removes a target alone where the stop outlives that', withTarget(null, { exits: ALONE }), 'withdraw target'],
    ['replaces the pair where it does not', withTarget(null), REPLACES],
    ['replaces the pair if the stop changes too', tighter({ levels: { stopLoss: 97 }, exits: ALONE }), REPLACES],
    [
      'meanwhile withdraws a target that would sell too soon',
      withTarget(115, { exits: ALONE, venue: noTurn }),
      'withdraw target',
    ],
    [
      'meanwhile withdraws a target that is removed',
      tighter({ levels: { stopLoss: 97 }, exits: ALONE, venue: noTurn }),
      'withdraw target',
    ],
    ['does not if the stop would go with it', withTarget(115, { venue: noTurn }), 'wait for a turn'],
    ['meanwhile keeps a target that is too far', withTarget(105, { exits: ALONE, venue: noTurn }), 'wait for a turn'],
    [
      'keeps a stop that the venue would not take anew',
      { levels: { stopLoss: 95 }, legs: [stop()], holds: { stop: false } },
      'wait',
    ],
    [
      'keeps such a stop with its target, since nothing could take their place',
      { legs: pair(), holds: { stop: false } },
      'wait',
    ],
    ['gives such a pair up if the flow has moved the target', withTarget(105, { holds: { stop: false } }), REPLACES],
    [
      "keeps one portion's pair when another has lost its stop",
      { phase: 'stopLost', portions: HALVES, legs: pairOf(2, 5) },
      'wait',
    ],
    ['moves a lone target', onlyTarget(115), 'withdraw target if tradable'],
    ['leaves a lone target that is right', onlyTarget(110), 'wait'],
    [
      'enlarges a lone target',
      onlyTarget(110, { legs: [target(110, { quantity: 6 })], free: 4 }),
      'withdraw target if tradable',
    ],
    ['withdraws a lone target for more than is held', onlyTarget(110, { sold: 1, exits: null }), 'withdraw target'],
    ['withdraws a lone target whose new price is watched', onlyTarget(105, { exits: null }), 'withdraw target'],
  ]);
});

describe('the plan, with a target that Tickwire watches', () => {
  const reached = (more) => ({ price: 110, holds: { target: false }, ...more });
  const TAKES = 'send target 10 at 110 now as takeProfit';
  const taking = (price, age, more) => reached({ price, legs: [target(110, more)], memory: { restedAt: ago(age) } });
  nextSteps([
    ['stays a tick short of it', reached({ price: 109.99, legs: [stop()] }), 'wait'],
    [
      'ignores a quote from before the fill',
      reached({ legs: [stop()], market: { awaitsQuoteMs: 700 } }),
      'wait 700 ms',
    ],
    ['frees the holding from its stop', reached({ legs: [stop()] }), 'withdraw stop if tradable'],
    ['keeps the stop while the symbol is halted', reached({ legs: [stop()], instrument: HALTED }), 'wait 10000 ms'],
    ['sends a limit at the target', reached({ price: 112 }), TAKES],
    [
      'sends it in pieces that the venue takes',
      reached({ instrument: { rules: { maxQuantity: '5' } } }),
      'send target 5 at 110 now as takeProfit',
    ],
    ['pauses after a refusal', reached({ retries: { target: { waitMs: 900, failures: 1 } } }), 'wait 900 ms'],
    ['tries a second time', reached({ retries: { target: { failures: 1 } } }), TAKES],
    ['leaves at market after two refusals', reached({ retries: { target: { failures: 2 } } }), fires('takeProfit')],
    [
      'leaves at market where there are no limit orders',
      reached({ instrument: { orderTypes: ['market'] } }),
      fires('takeProfit'),
    ],
    ['leaves the limit while the price is there', taking(110, 60_000), 'wait 10000 ms'],
    ['gives it ten seconds if the price has gone', taking(108, 9999), 'wait 10000 ms'],
    ['withdraws it then, so that the stop can come back', taking(108, 10_000), 'withdraw target'],
    ['withdraws at once what is left of a pair', taking(108, 0, { sibling: 'stop' }), 'withdraw target'],
    ['leaves it for good where there is no stop', { levels: { takeProfit: 110 }, legs: [target()] }, 'wait'],
    ['leaves a resting target to the venue', { legs: pair(), price: 112 }, 'wait'],
  ]);
});

describe('the plan, with several portions', () => {
  const thirds = (more) => ({ portions: THIRDS, ...more });
  const [first, second, third] = [pairOf(1, 5), pairOf(2, 3), pairOf(3, 2)];
  const firstSold = [{ ...THIRDS[0], sold: '5' }, THIRDS[1], THIRDS[2]];
  nextSteps([
    [
      'sells only that portion at market where there are no limit orders',
      thirds({ price: 110, instrument: { orderTypes: ['market'] } }),
      'send market 5 near 110 as takeProfit',
    ],
    [
      'frees it from its own stop first',
      thirds({ price: 110, legs: [first[0], ...second, ...third], retries: { target: { failures: 2 } } }),
      'withdraw stop1 if tradable',
    ],
    [
      'pauses if that market order is refused',
      thirds({ price: 110, exits: null, retries: { target: { failures: 2 }, exit: { waitMs: 2000 } } }),
      'wait 2000 ms',
    ],
    [
      'waits for its turn though another portion waits for a change',
      { portions: HALVES, legs: first, exits: { tiedToPosition: true }, venue: { hasTurn: false } },
      'wait for a turn',
    ],
    ['rests the first', thirds(), 'rest 5 stopLoss 95 target 110 for portion 1'],
    ['rests the second', thirds({ legs: first, free: 5 }), 'rest 3 stopLoss 95 target 120 for portion 2'],
    [
      'rests the third',
      thirds({ legs: [...first, ...second], free: 2 }),
      'rest 2 stopLoss 95 target 130 for portion 3',
    ],
    ['does nothing once all rest', thirds({ legs: [...first, ...second, ...third], free: 0 }), 'wait'],
    [
      'gives the last what rounding leaves',
      thirds({ bought: 9, legs: [...pairOf(1, 4), ...pairOf(2, 2)] }),
      'rest 3 stopLoss 95 target 130 for portion 3',
    ],
    [
      'keeps the other shares after the first target',
      { portions: firstSold, sold: 5, price: 112 },
      'rest 3 stopLoss 95 target 120 for portion 2',
    ],
    [
      'counts a target that is filling against its own portion',
      thirds({ sold: 2, legs: [...pairOf(1, 5, { quantity: 3 }, { filled: 2 }), ...second, ...third] }),
      'wait',
    ],
    [
      'takes a sale by another order off the last',
      thirds({ sold: 2, legs: [...first, ...second, ...third] }),
      'withdraw stop3, target3',
    ],
    [
      'takes a larger one off the one before',
      thirds({ sold: 4, legs: first }),
      'rest 1 stopLoss 95 target 120 for portion 2',
    ],
    [
      'sells only the portion whose target is reached',
      thirds({ exits: null, price: 110 }),
      'send target 5 at 110 now as takeProfit for portion 1',
    ],
    [
      'acts for one portion while another waits',
      { portions: HALVES, price: 110, retries: { target: { waitMs: 900 } } },
      'rest 5 stopLoss 95 target 120 for portion 2',
    ],
    [
      'waits no longer than the soonest asks',
      { portions: HALVES, price: 110, retries: { target: { waitMs: 900 }, rest: { waitMs: 4000 } } },
      'wait 900 ms',
    ],
    [
      'waits for what any portion waits for',
      { portions: HALVES, price: 110, retries: { target: { waitMs: 900 } }, venue: { hasTurn: false } },
      'wait 900 ms for a turn',
    ],
  ]);
});
