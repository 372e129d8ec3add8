// Short fixed scenarios, for corners that a few random ones would reach too seldom, and for faults once found.
const ORDERS = { seed: 1, syncMs: 100, ordersPerMinute: 60, unitsPerOrder: 8, unitsPerDay: 200 };
const EXITS = { seed: 1, syncMs: 100, unitsWithoutExits: 2 };
const UNNAMED_EXITS = { switches: { clientOrderId: 'ignored', exitsReply: 'empty' }, unitsWithoutExits: 0 };
const ALONE = { unitsWithoutExits: 0 };
const TWO_SYMBOLS = { symbols: ['ETHUSDT', 'ETHBTC'] };
const SHARES = { symbols: ['MSFT:xnas'] };
const SPREAD = { spreadPercent: 0.3 };
const HOUR_MS = 3_600_000;

const orders = (venue, steps, setup) => ({ suite: 'orders', venue, setup: { ...ORDERS, ...setup }, steps });
const exits = (venue, steps, setup) => ({ suite: 'exits', venue, setup: { ...EXITS, ...setup }, steps });
const place = (more) => ({ kind: 'place', side: 'buy', away: 2, size: 1, copies: 1, ...more });
const enter = (more) => ({ kind: 'enter', units: 1, waitMs: 7000, ...more });
const move = (percent, more) => ({ kind: 'move', percent, waitMs: 3000, ...more });
const ending = (venue, name, setup) => exits(venue, [], { ending: name, ...setup });
const onEach = (venues, name, make) => Object.fromEntries(venues.map((venue) => [`${name}-${venue}`, make(venue)]));
const settle = (confirms) => ({ kind: 'settle', confirms });
const plain = (more) => ({ kind: 'plain', share: 1, waitMs: 7000, ...more });
const fillEntry = (share, more) => ({ kind: 'fillEntry', index: 0, share, waitMs: 7000, ...more });
const sellByHand = (share) => ({ kind: 'sellByHand', share, waitMs: 1500 });
const closeAll = () => ({ kind: 'close', index: 0, what: 'all', waitMs: 1500 });
const cut = (after, more) => ({ after, offMs: 200, ...more });
const reboot = (more) => ({ kind: 'weather', weather: {}, cut: cut(0, more) });

const CORNERS = {
  limits: orders('saxo', [
    { kind: 'burst', size: 1, unitsLeft: 1.9 },
    place({ size: 'order', over: true }),
    place({ side: 'sell', away: -8, size: 'order' }),
    place({ away: -15 }),
    { kind: 'halt' },
    reboot(),
    place(),
  ]),
  rate: orders('binance', [place(), place(), place(), reboot({ clockError: HOUR_MS }), place()], {
    ordersPerMinute: 3,
  }),
  chase: orders('binance', [
    { kind: 'chase', index: 0, by: 'firstEmitted', race: 0.25 },
    { kind: 'cancel', index: 0, by: 'firstId' },
    { kind: 'chase', index: 0, by: 'firstId' },
    { kind: 'cancel', index: 0, by: 'firstId' },
  ]),
  lateTerms: orders(
    'zenith',
    [
      { kind: 'weather', weather: { reorderEvents: true } },
      place({ away: -8, size: 'order' }),
      { kind: 'chase', index: 15, by: 'lastEmitted', race: 0.25 },
      { kind: 'chase', index: 8, by: 'firstEmitted' },
    ],
    { seed: 949, syncMs: 0, switches: { orderStream: 'after-reply', requestIds: 'assigned' } },
  ),
  saleJustAfterDeploy: orders(
    'saxo',
    [
      { kind: 'fill', index: 0, share: 0.25 },
      { kind: 'reduce', size: '33%', away: 'market', reduceOnly: false, twice: true },
      { kind: 'deploy', meanwhile: true },
      { kind: 'cancel', index: 2, by: 'lastEmitted', race: 1 },
      { kind: 'weather', weather: { reorderEvents: true, failQueries: true } },
      { kind: 'twin' },
    ],
    { seed: 1727, syncMs: 0, ordersPerMinute: 10, unitsPerOrder: 2, unitsPerDay: 12 },
  ),
  unseenReplacement: orders(
    'binance',
    [
      place({ away: -8, size: 1.5 }),
      { kind: 'chase', index: 0, by: 'firstId', race: 0.25 },
      { kind: 'chase', index: 17, by: 'firstEmitted', race: 0.25, cut: cut(7, { offMs: 120_000, meanwhile: true }) },
    ],
    { seed: 853, ordersPerMinute: 4, unitsPerOrder: 2 },
  ),
  doubt: orders('zenith', [place(), place({ fault: 'fail-before' }), { kind: 'twin' }, { kind: 'repeat', index: 1 }]),
  reducing: orders('saxo', [{ kind: 'reduce', size: '50%', away: 2, reduceOnly: true, twice: true }]),
  unstatedFill: orders('saxo', [
    place(),
    { kind: 'weather', weather: { failQueries: true } },
    { kind: 'deploy', meanwhile: true },
    { kind: 'cancel', index: 0, by: 'firstId' },
    reboot({ offMs: 120_000 }),
  ]),
  unheardFill: orders('saxo', [
    place(),
    place({ away: 3 }),
    { kind: 'weather', weather: { failQueries: true } },
    { kind: 'deploy', meanwhile: true },
    { kind: 'cancel', index: 0, by: 'firstId' },
  ]),
  laggingList: orders(
    'roxom',
    [
      { kind: 'weather', weather: { queryLagMs: 3000 } },
      { kind: 'reduce', size: '50%', away: 2, reduceOnly: true, twice: true },
      { kind: 'repeat', index: 9, cut: cut(1, { bootMs: 0 }) },
      { kind: 'reduce', size: '50%', away: 'market' },
    ],
    { syncMs: 0 },
  ),
  clockAhead: orders('saxo', [
    { kind: 'clock', error: HOUR_MS },
    { kind: 'amend', index: 0, by: 'firstId', away: -1, size: 1.5 },
  ]),
  partialFills: exits('binance', [
    enter({ stopLoss: 5, takeProfit: 6, rests: true }),
    { kind: 'fillEntry', index: 0, share: 0.75, waitMs: 7000 },
    { kind: 'settle' },
    { kind: 'fillTarget', index: 0, share: 0.25, waitMs: 7000 },
  ]),
  otherHands: exits('saxo', [enter({ stopLoss: 5 }), { kind: 'sellByHand', share: 0.4 }], { unitsWithoutExits: 0 }),
  trailing: exits('binance', [
    enter({ trailingStop: 4, takeProfit: 12 }),
    move(2.5),
    move(-1.5),
    { kind: 'amend', index: 0, takeProfit: 9, waitMs: 3000 },
    reboot(),
  ]),
  cancelledBracket: exits('binance', [enter({ stopLoss: 5 }), { kind: 'cancel', index: 0 }]),
  unseenSale: exits(
    'zenith',
    [
      enter({ stopLoss: 5, waitMs: 1500 }),
      { kind: 'weather', weather: { dropEvents: true } },
      enter({ stopLoss: 2, rests: true }),
      { kind: 'sellByHand', share: 0.4, waitMs: 7000 },
      enter({ stopLoss: 4, units: 1.5, waitMs: 1500 }),
    ],
    { unitsWithoutExits: 0, switches: { orderStream: 'after-reply' } },
  ),
  saleWhileExitWaits: exits(
    'saxo',
    [sellByHand(1), enter({ stopLoss: 2, inPrices: true, units: 2, race: -8, waitMs: 1500 }), sellByHand(1)],
    { syncMs: 0, wantsShort: true },
  ),
  unnamedStop: exits(
    'roxom',
    [
      { kind: 'weather', weather: { queryLagMs: 3000 } },
      sellByHand(1),
      enter({ stopLoss: 5, trailingStop: 4, trailAfter: 1, units: 1.5, waitMs: 1500 }),
      sellByHand(0.4),
      { kind: 'close', index: 0, what: 'half', waitMs: 7000 },
      enter({ stopLoss: 2, inPrices: true, units: 1.5, waitMs: 1500 }),
      { kind: 'close', index: 0, what: 'all', waitMs: 1500 },
    ],
    { syncMs: 0, wantsShort: true, switches: { clientOrderId: 'echoed', exitsReply: 'empty' } },
  ),
  besideExitInDoubt: exits(
    'saxo',
    [
      enter({
        stopLoss: 5,
        trailingStop: 2,
        trailAfter: 1,
        inPrices: true,
        waitMs: 1500,
        cut: cut(6, { offMs: 10_000, bootMs: 0, meanwhile: true, gap: 8 }),
      }),
      { kind: 'drop' },
      enter({ stopLoss: 2, trailingStop: 4, takeProfit: 6, units: 1.5, race: -0.5 }),
      { kind: 'settle' },
      enter({ trailingStop: 4, inPrices: true, units: 1.5, waitMs: 1500 }),
      move(1, { waitMs: 1500 }),
      enter({ stopLoss: 2, trailingStop: 2, units: 2, waitMs: 300, cut: cut(2, { offMs: 120_000, bootMs: 0 }) }),
      sellByHand(1),
      enter({ takeProfit: 2, waitMs: 1500 }),
      move(8, { waitMs: 300 }),
    ],
    { seed: 287, excuses: { exitsOvertaken: 1 } },
  ),
  lostTargetFills: exits(
    'roxom',
    [
      { kind: 'weather', weather: { repeatEvents: true, reorderEvents: true, queryLagMs: 3000 } },
      enter({ stopLoss: 2, trailingStop: 2, takeProfit: 2, waitMs: 1500 }),
      { kind: 'amend', index: 3, takeProfit: 1, fault: 'lose-request', waitMs: 1500 },
      { kind: 'outage', ms: 90_000, gap: 1 },
      enter({ stopLoss: 5, units: 1.5, rests: true, waitMs: 1500 }),
      {
        kind: 'fillEntry',
        index: 1,
        share: 0.75,
        waitMs: 300,
        cut: cut(5, { offMs: 10_000, bootMs: 0, clockError: 0 }),
      },
      { kind: 'outage', ms: 90_000, gap: -8 },
    ],
    {
      seed: 172,
      syncMs: 0,
      switches: { clientOrderId: 'echoed', exitsReply: 'empty' },
      paper: false,
      paperFeeAsset: 'venue',
      wantsShort: false,
      unitsWithoutExits: 0,
    },
  ),
  saleBeforeExitsLeave: exits(
    'saxo',
    [
      enter({ stopLoss: 2, takeProfit: 12, waitMs: 300 }),
      sellByHand(1),
      { kind: 'fillTarget', index: 0, share: 0.25, waitMs: 1500 },
    ],
    { syncMs: 0, unitsWithoutExits: 0 },
  ),
  closeAfterSale: exits(
    'saxo',
    [
      enter({ stopLoss: 5, units: 2, waitMs: 1500 }),
      enter({ stopLoss: 5 }),
      { kind: 'sellByHand', share: 0.4, waitMs: 7000 },
      { kind: 'close', index: 0, what: 'all', waitMs: 300 },
    ],
    { syncMs: 0, unitsWithoutExits: 0 },
  ),
  cancelOvertakesFill: exits(
    'saxo',
    [
      enter({ stopLoss: 5, trailingStop: 2, takeProfit: 6, trailAfter: 1, waitMs: 1500 }),
      { kind: 'settle' },
      { kind: 'weather', weather: { reorderEvents: true } },
      { kind: 'fillTarget', index: 0, share: 0.25, waitMs: 1500 },
    ],
    { seed: 690, syncMs: 0, unitsWithoutExits: 0 },
  ),
  closeOfNothing: exits(
    'saxo',
    [
      enter({ stopLoss: 2, takeProfit: 12, units: 1.5, waitMs: 1500 }),
      enter({ stopLoss: 5, units: 2, rests: true }),
      sellByHand(1),
      closeAll(),
    ],
    { wantsShort: true, unitsWithoutExits: 0 },
  ),
  closeBesideLostExits: exits(
    'roxom',
    [
      enter({ stopLoss: 5, takeProfit: 2, units: 1.5, rests: true }),
      { kind: 'weather', weather: { queryLagMs: 3000 } },
      { kind: 'deploy', gap: 1 },
      enter({ trailingStop: 2, takeProfit: 6, waitMs: 300 }),
      { kind: 'whipsaw', percents: [2.5, -6], waitMs: 1500 },
      enter({ stopLoss: 5, rests: true, waitMs: 300, cut: cut(8, { bootMs: 0, gap: 1.5 }) }),
      { kind: 'fillEntry', index: 3, share: 0.25, waitMs: 1500 },
      closeAll(),
    ],
    { ...UNNAMED_EXITS, seed: 852, syncMs: 0, wantsShort: true },
  ),
  saleBeforeRestart: exits(
    'roxom',
    [
      enter({ stopLoss: 2, trailingStop: 4 }),
      { kind: 'close', index: 0, what: 'half', waitMs: 7000 },
      { kind: 'outage', ms: 90_000, gap: 0.5 },
      { kind: 'sellByHand', share: 1, waitMs: 7000 },
      enter({ stopLoss: 2, inPrices: true, rests: true }),
      move(-3, { waitMs: 7000, cut: cut(13, { offMs: 120_000, bootMs: 1000, meanwhile: true, gap: 1.5 }) }),
    ],
    { ...UNNAMED_EXITS, seed: 813, wantsShort: true },
  ),
  positionOutgrowsExits: exits(
    'roxom',
    [
      enter({ stopLoss: 5, takeProfit: 2, units: 2, rests: true, waitMs: 1500 }),
      { kind: 'outage', ms: 4000, gap: -0.5 },
      enter({ trailingStop: 4, takeProfit: 6, units: 1.5, rests: true }),
      { kind: 'whipsaw', percents: [-6, 14], waitMs: 1500 },
    ],
    { ...UNNAMED_EXITS, seed: 699, excuses: { exitsOutgrown: 1 } },
  ),
  averageOfFills: exits('binance', [enter({ stopLoss: 2, second: true }), move(-3)], TWO_SYMBOLS),
  partCovered: exits('binance', [
    enter({ stopLoss: 5, takeProfit: 6, rests: true }),
    fillEntry(0.25, { waitMs: 1500 }),
    fillEntry(0.25, { waitMs: 1500 }),
    { kind: 'settle' },
    fillEntry(0.25),
  ]),
  stopLostAfterTargetFill: exits(
    'saxo',
    [
      { kind: 'weather', weather: { failQueries: true } },
      enter({ stopLoss: 5, takeProfit: 12, waitMs: 1500 }),
      { kind: 'fillTarget', index: 0, share: 0.75, waitMs: 1500 },
    ],
    { ...ALONE, syncMs: 0, ending: 'forget' },
  ),
  ...onEach(['binance', 'saxo', 'roxom'], 'cancelOnly', (venue) => ending(venue, 'cancelOnly', ALONE)),
  lateFee: exits(
    'zenith',
    [
      enter({ stopLoss: 5 }),
      { kind: 'weather', weather: { dropEvents: true, failQueries: true } },
      { kind: 'plain', share: 1, waitMs: 7000 },
    ],
    { ...ALONE, switches: { orderStream: 'after-reply' } },
  ),
  entryInDoubtIsNoDeposit: exits(
    'zenith',
    [enter({ stopLoss: 5 }), enter({ stopLoss: 5, units: 2, fault: 'late-reply', waitMs: 1500 }), reboot()],
    { ...ALONE, switches: { orderStream: 'after-reply', requestIds: 'assigned' } },
  ),
  backBesideEntryInDoubt: exits(
    'saxo',
    [
      enter({ stopLoss: 5 }),
      enter({ stopLoss: 2, units: 2, fault: 'lose-request' }),
      { kind: 'hide', ms: 60_000 },
      settle(true),
    ],
    ALONE,
  ),
  cancelCutShort: exits('binance', [enter({ stopLoss: 5 }), { kind: 'cancel', index: 0, cut: cut(0) }], {
    ...ALONE,
    syncMs: 0,
  }),
  profit: exits('binance', [enter({ stopLoss: 2, takeProfit: 2 }), enter({ stopLoss: 5 }), move(2.5)], SPREAD),
  feeInBnb: exits('binance', [enter({ stopLoss: 2 })], { feeAsset: 'BNB' }),
  filledAway: exits('zenith', [enter({ stopLoss: 5, takeProfit: 6, race: 1.5 })]),
  soldThroughOtherSymbol: exits('binance', [enter({ stopLoss: 4, second: true }), settle(), closeAll()], TWO_SYMBOLS),
  soldByHandThroughOtherSymbol: exits(
    'binance',
    [enter({ stopLoss: 5, rests: true, second: true }), fillEntry(1, { waitMs: 0 }), sellByHand(0.4)],
    { ...TWO_SYMBOLS, ...ALONE },
  ),
  // The ask reaches the stop, and the bid does not.
  shortInSpread: exits('roxom', [enter({ stopLoss: 2 }), move(-1.9), settle()], { ...SPREAD, wantsShort: true }),
  longInSpread: exits('zenith', [enter({ stopLoss: 2 }), move(-1.5), settle(), move(-0.3), settle()], SPREAD),
  stopBesideEntry: exits('binance', [
    enter({ stopLoss: 2, rests: true }),
    fillEntry(0.25),
    { kind: 'fillStop', index: 0, waitMs: 7000 },
  ]),
  oldestFirst: exits(
    'zenith',
    [plain({ adds: true }), move(1), enter({ stopLoss: 5 }), plain({ share: 0.75 }), settle(), sellByHand(0.4)],
    ALONE,
  ),
  stopBesideSale: exits('roxom', [enter({ stopLoss: 5 }), settle(), plain({ rests: true, share: 0.5 })], ALONE),
  stopClearsWay: exits('zenith', [enter({ stopLoss: 5 }), plain({ rests: true, share: 0.5 })], ALONE),
  dipAndFailure: exits(
    'saxo',
    [enter({ stopLoss: 5 }), settle(), { kind: 'quoteDip' }, settle(), { kind: 'stopFails' }],
    SHARES,
  ),
  lostStop: exits('binance', [
    enter({ stopLoss: 5, takeProfit: 6 }),
    { kind: 'cancelTarget', index: 0 },
    settle(),
    { kind: 'venueCancels' },
    settle(),
  ]),
  hiddenHolding: exits('zenith', [enter({ stopLoss: 5 }), { kind: 'hide', ms: 10_000 }], ALONE),
  frozen: exits('zenith', [enter({ stopLoss: 2 }), { kind: 'freeze', waitMs: 10_000 }], { mayFreeze: true }),
  repeatedClose: exits('zenith', [{ kind: 'close', what: 'unit', fault: 'fail-before' }]),
  pieces: exits('binance', [{ kind: 'enterTooSmall', waitMs: 7000 }, enter({ stopLoss: 2, units: 2 })], { cap: true }),
  split: ending('saxo', 'split', SHARES),
  reverseSplit: ending('zenith', 'split', { splitRatio: '0.1', splitsWhileOff: true }),
  restore: ending('zenith', 'restore'),
  withdrawal: ending('zenith', 'withdrawal', ALONE),
  newStep: ending('binance', 'newStep'),
  backAtOnce: exits('zenith', [enter({ stopLoss: 5 }), { kind: 'hide', ms: 10_000, waitMs: 7000 }, plain()]),
  amendedAsItIsBack: exits('zenith', [
    enter({ stopLoss: 5 }),
    { kind: 'hide', ms: 10_000 },
    { kind: 'amend', index: 0, takeProfit: 9 },
  ]),
  backIsNoSplit: ending('roxom', 'withdrawal', { unitsWithoutExits: 0.5 }),
  stopFillsWhileMissing: exits('binance', [
    enter({ stopLoss: 2 }),
    { kind: 'hide', ms: 10_000 },
    move(-3, { cut: cut(0) }),
  ]),
  amendedJustAfterSale: exits(
    'zenith',
    [
      enter({ stopLoss: 5 }),
      enter({ stopLoss: 2, units: 2 }),
      move(-3, { waitMs: 300 }),
      { kind: 'hide', ms: 10_000 },
      { kind: 'amend', index: 0, takeProfit: 9 },
    ],
    ALONE,
  ),
  haltedRestart: exits('zenith', [enter({ stopLoss: 2 }), { kind: 'halt', waitMs: 500 }, reboot()]),
  lostExit: exits('zenith', [enter({ stopLoss: 2 }), move(-3, { fault: 'fail-before' })]),
};

module.exports = { CORNERS };
