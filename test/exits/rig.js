const assert = require('node:assert/strict');
const { VENUES } = require('../../dist/src');
const { useCoreRig } = require('../support/core-rig');

/** A core rig with what tests of brackets need. */
function useExitRig(venue, symbol) {
  const rig = useCoreRig(venue);
  const tradeElsewhere = (side) => (quantity) =>
    rig.exchange.place({ symbol: rig.symbol, side, type: 'market', quantity: String(quantity), timeInForce: 'ioc' });
  return Object.assign(rig, {
    symbol: symbol ?? rig.symbol,
    buyElsewhere: tradeElsewhere('buy'),
    sellElsewhere: tradeElsewhere('sell'),

    /** What the account holds at the venue. */
    held() {
      const { base } = rig.market.listing;
      const { wallet } = rig.exchange;
      return Number(
        base ? wallet.funds(base).total : wallet.positions().find((row) => row.symbol === rig.symbol).quantity,
      );
    },

    /** That field of each stop that rests at the venue. */
    stops(field = 'quantity') {
      const stops = rig.exchange.openOrders().filter(({ type, takeProfit }) => type === 'stop' && !takeProfit);
      return stops.map((order) => Number(order[field]));
    },

    async start(settings) {
      await rig.open({ maxOrdersPerMinute: 100, ...settings });
      rig.connection.resumeExits();
      rig.seen = rig.account({ id: 'brackets', kinds: 'bracket' });
      await rig.ready();
    },

    /** Resolves with the bracket's latest payload once it has those fields. */
    async bracket(fields, id = 'a') {
      const latest = () => rig.seen.payloads().findLast((bracket) => bracket.id === id);
      const fits = () => Object.entries(fields).every(([field, value]) => latest()?.[field] === value);
      await rig
        .until(fits)
        .catch(() => assert.fail(`The bracket is ${JSON.stringify(latest())}, not ${JSON.stringify(fields)}`));
      return latest();
    },

    async enter(exits, more) {
      const request = rig.marketOrder({ clientOrderId: 'a', ...exits, ...more });
      await rig.act('place', request);
      return rig.bracket({ status: 'active' }, request.clientOrderId);
    },

    /** Saxo sends prices once a second. */
    async move(percent, waitMs = 1100) {
      rig.exchange.setPrice(rig.symbol, rig.priceAt(percent));
      await rig.clock.advance(waitMs);
    },

    /** What the venue has filled on that side. */
    traded(side) {
      const fills = rig.exchange.fills.filter((fill) => fill.side === side);
      return Number(fills.reduce((sum, { quantity }) => sum + Number(quantity), 0).toFixed(8));
    },
  });
}

function onEachVenue(title, declare) {
  for (const { declaration } of VENUES)
    describe(`${declaration.label}: ${title}`, () => declare(useExitRig(declaration.id), declaration));
}

module.exports = { onEachVenue, useExitRig };
