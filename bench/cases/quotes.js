const { contest } = require('../arena');
const { costs, goals } = require('../report');
const { coreNodes, peer, quotes, tickwire } = require('./contestants');

/** Waking a process has a cost of its own, which weighs more at the lower rate. */
const RATES = [20_000, 60_000];

async function run(perSecond) {
  const results = await contest(
    {
      Tickwire: tickwire(quotes()),
      'Tickwire, throttled to 100 ms': tickwire(quotes(), { throttle: 100 }),
      'bare node': peer('bare', quotes()),
      binance: peer('binance', quotes()),
      '@binance/spot': peer('spot', quotes()),
      'websocket in + json': coreNodes(quotes()),
      ccxt: peer('ccxt', quotes()),
      'ws, discarding each frame': peer('discard', quotes()),
    },
    perSecond,
  );
  const [ours, throttled] = Object.values(results);
  console.log(`${perSecond} quotes a second\n`);
  costs(results, 'quote');
  goals([
    ['Every quote, against the bare node', ours.cost / results['bare node'].cost, 0.9],
    ['Every quote, against binance', ours.cost / results.binance.cost, 0.75],
    ['Throttled, against ccxt', throttled.cost / results.ccxt.cost, 0.2],
  ]);
}

module.exports = async () => {
  for (const perSecond of RATES) await run(perSecond);
};
