// Faults that long runs have found, as `explain.js` shrank them.
const LOST_EVENTS = { kind: 'weather', weather: { dropEvents: true } };
const EARLY_STREAM = { orderStream: 'before-reply', requestIds: 'assigned' };
const UNNAMED_ORDERS = { clientOrderId: 'ignored', exitsReply: 'orders' };
const DAY_BEHIND_MS = -90_000_000;

const exits = (venue, setup, steps, suite = 'exits') => ({
  suite,
  venue,
  setup: { syncMs: 100, unitsWithoutExits: 0, ...setup },
  steps: steps.map((step) => ({ spared: 0, waitMs: 7000, ...step })),
});
const cut = (after, more) => ({ after, offMs: 200, bootMs: 1000, ...more });

const SHRUNK = {
  endedUnderWrongClock: exits('binance', { seed: 500009, syncMs: 0, spreadPercent: 0.3 }, [
    { kind: 'enter', stopLoss: 5, trailingStop: 4, takeProfit: 12, trailAfter: 1, units: 1.5, spared: 2 },
    { kind: 'move', percent: -8, spared: 1, cut: cut(2, { clockError: DAY_BEHIND_MS, gap: 2.5 }) },
  ]),
  rivalAfterRestart: exits('saxo', { seed: 500017, wantsShort: true, unitsWithoutExits: 2, spreadPercent: 0.3 }, [
    { kind: 'plain', rests: true, share: 1, waitMs: 1500 },
    { kind: 'sellByHand', share: 0.4, waitMs: 1500 },
    { kind: 'enter', stopLoss: 5, inPrices: true, units: 1, spared: 2, waitMs: 1500 },
    { kind: 'weather', weather: { reorderEvents: true, dropEvents: true }, waitMs: 0 },
    { kind: 'fillStop', index: 0, spared: 1, waitMs: 300 },
    { kind: 'fillEntry', index: 3, share: 0.75, spared: 1, cut: cut(8, { gap: 0.5 }), waitMs: 1500 },
  ]),
  splitOfTwoBrackets: exits('saxo', { seed: 500028, syncMs: 0, symbols: ['MSFT:xnas'], ending: 'split' }, [
    { kind: 'enter', stopLoss: 5, takeProfit: 2, units: 1.5 },
  ]),
  staleBalanceAfterLastTrade: exits('binance', { seed: 500031 }, [
    { kind: 'enter', stopLoss: 2, trailingStop: 4, trailAfter: 1, units: 2, waitMs: 300 },
    { ...LOST_EVENTS, waitMs: 0 },
    { kind: 'stopFails', waitMs: 0 },
    { kind: 'enter', stopLoss: 2, takeProfit: 6, units: 1 },
    { kind: 'move', percent: 1.5, spared: 2, cut: cut(13, { meanwhile: true, gap: 8 }) },
  ]),
  protectedThroughOtherSymbol: exits(
    'binance',
    { seed: 500034, paper: true, paperFeeAsset: 'venue', unitsWithoutExits: 2, symbols: ['ETHUSDT', 'ETHBTC'] },
    [
      { kind: 'protect', second: true, stopLoss: 5, spared: 2 },
      { kind: 'close', index: 1, what: 'all' },
    ],
    'paper',
  ),
  forgottenEntryFilledInPart: exits('binance', { seed: 500075, unitsWithoutExits: 2, ending: 'forget' }, [
    { kind: 'enter', stopLoss: 5, takeProfit: 12, units: 1.5, rests: true, waitMs: 1500 },
    { kind: 'fillEntry', index: 3, share: 0.75, waitMs: 300 },
  ]),
  holdingBeforeItsOrder: exits('zenith', { seed: 76, syncMs: 0, switches: EARLY_STREAM, spreadPercent: 0.3 }, [
    { kind: 'drop', waitMs: 0 },
    { kind: 'enter', stopLoss: 5, trailingStop: 2, inPrices: true, units: 2, rests: true, spared: 2 },
    { kind: 'outage', ms: 90_000, gap: -3, waitMs: 0 },
    { kind: 'move', percent: -3, spared: 1, waitMs: 1500 },
    { kind: 'enter', stopLoss: 5, inPrices: true, units: 2, rests: true, fault: 'fail-before', spared: 1 },
    { kind: 'close', index: 3, what: 'all', cut: cut(9, { gap: 1.5 }) },
  ]),
  trailAfterDoubt: exits(
    'saxo',
    {
      seed: 500144,
      syncMs: 0,
      spreadPercent: 0.3,
      ending: 'forget',
      wantsShort: true,
      unitsWithoutExits: 2,
      excuses: { doubtedAfterSaleAndLostStop: 1 },
    },
    [
      { kind: 'enter', stopLoss: 5, trailingStop: 4, units: 2, rests: true, spared: 1, race: -0.5 },
      { kind: 'venueCancels', waitMs: 300 },
      { kind: 'sellByHand', share: 0.4 },
      { kind: 'move', percent: 8 },
    ],
  ),
  unreportedEntryIsNoSplit: exits('roxom', { seed: 500131, switches: UNNAMED_ORDERS, unitsWithoutExits: 2 }, [
    { kind: 'enter', takeProfit: 6, inPrices: true, units: 2, spared: 1, waitMs: 1500 },
    { kind: 'weather', weather: { queryLagMs: 3000 }, waitMs: 0 },
    { kind: 'outage', ms: 4000, gap: 2.5, waitMs: 0 },
    { kind: 'move', percent: -0.5, waitMs: 300 },
    { kind: 'enter', stopLoss: 5, units: 1.5, spared: 2 },
    { kind: 'enter', takeProfit: 12, units: 1, rests: true, spared: 1, cut: cut(5, { gap: -3 }), waitMs: 1500 },
  ]),
  lostStopThenHidden: exits('binance', { seed: 500282, syncMs: 0 }, [
    { kind: 'enter', stopLoss: 5, trailingStop: 2, trailAfter: 1, units: 2, spared: 1 },
    { kind: 'move', percent: 0 },
    { kind: 'venueCancels' },
    { kind: 'hide', ms: 10_000 },
  ]),
  protectedInOutage: exits('roxom', { seed: 600039 }, [
    { kind: 'plain', adds: true, rests: true, share: 0.5, spared: 2, waitMs: 300 },
    { kind: 'outage', ms: 90_000, gap: 2.5, waitMs: 0 },
    { kind: 'move', percent: -3 },
    { kind: 'protect', trailingStop: 4, takeProfit: 12, cut: cut(27, { offMs: 10_000, bootMs: 0 }), waitMs: 1500 },
  ]),
  stopGoneBesideOrderInDoubt: exits('roxom', { seed: 600012, switches: UNNAMED_ORDERS, wantsShort: true }, [
    { kind: 'enter', trailingStop: 4, takeProfit: 12, units: 1.5, spared: 2, waitMs: 1500 },
    { kind: 'enter', stopLoss: 2, trailingStop: 4, units: 2, rests: true, waitMs: 300 },
    { kind: 'plain', share: 0.5, fault: 'lose-request', waitMs: 1500 },
    { kind: 'sellByHand', share: 1, spared: 2, waitMs: 1500 },
    { kind: 'move', percent: -8, spared: 2, waitMs: 1500 },
  ]),
  unreportedSale: exits('roxom', { seed: 601004, syncMs: 0, unitsWithoutExits: 2, cap: true, mayFreeze: true }, [
    { kind: 'enter', stopLoss: 2, units: 2, rests: true, waitMs: 1500 },
    { kind: 'weather', weather: { repeatEvents: true, reorderEvents: true, queryLagMs: 3000 }, waitMs: 0 },
    { kind: 'protect', trailingStop: 2, takeProfit: 12, spared: 1, waitMs: 1500 },
    { kind: 'clock', error: 3_600_000, waitMs: 0 },
    { kind: 'plain', share: 1, waitMs: 1500 },
    { kind: 'fillTarget', index: 2, share: 0.75 },
  ]),
  protectedAfterDip: exits('saxo', { seed: 700057, unitsWithoutExits: 2 }, [
    { kind: 'enter', stopLoss: 2, trailingStop: 2, units: 2, fault: 'fail-before' },
    { kind: 'quoteDip', waitMs: 0 },
    { kind: 'protect', stopLoss: 2, trailingStop: 4, takeProfit: 12, waitMs: 1500 },
  ]),
};

module.exports = { SHRUNK };
