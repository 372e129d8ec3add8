const { readFileSync } = require('node:fs');

const TRADES_FILE = /^trades-.*\.jsonl$/;

const linesOf = (path) => readFileSync(path, 'utf8').trim().split('\n').map(JSON.parse);

/** Buys under that id, and sells that a few seconds later and 1% higher. */
async function roundTrip(rig, clientOrderId, symbol = rig.symbol) {
  const order = rig.marketOrder({ symbol, quantity: rig.quantity(symbol) });
  await rig.act('place', { ...order, clientOrderId });
  await rig.clock.advance(3000);
  rig.exchange.setPrice(symbol, rig.priceAt(1, symbol));
  await rig.clock.advance(1500);
  const { quantity } = (await rig.ask('trades', { status: 'open' })).find(({ id }) => id === clientOrderId);
  await rig.act('place', { ...order, side: 'sell', quantity });
  await rig.clock.advance(3000);
}

const tradeIds = async (rig, args) => (await rig.ask('trades', args)).map(({ id }) => id);

module.exports = { linesOf, roundTrip, tradeIds, TRADES_FILE };
