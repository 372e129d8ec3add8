const { contest, LONG } = require('../arena');
const { costs, goals } = require('../report');
const { coreNodes, peer, quotes, tickwire } = require('./contestants');

/** Waking a process has a cost of its own, which weighs more at the lower rate. */
const RATES = [20_000, 60_000];

module.exports = async () => {
  const namedInGoals = {
    Tickwire: tickwire(quotes()),
    'Tickwire, throttled to 100 ms': tickwire(quotes(), { throttle: 100 }),
    'bare node': peer('bare', quotes()),
    binance: peer('binance', quotes()),
    'ws, discarding each frame': peer('discard', quotes()),
  };
  const others = {
    '@binance/spot': peer('spot', quotes()),
    'websocket in + json': coreNodes(quotes()),
    ccxt: peer('ccxt', quotes()),
  };
  const resultsByRate = await contest(LONG ? { ...namedInGoals, ...others } : namedInGoals, RATES);
  for (const [index, results] of resultsByRate.entries()) {
    const [ours, throttled, bare, binance, discarding] = Object.values(results);
    console.log(`${RATES[index]} quotes a second\n`);
    costs(results, 'quote');
    goals([
      ['Every quote, against the bare node (the aim is 0.7)', ours.cost / bare.cost, 0.9],
      ['Every quote, against binance', ours.cost / binance.cost, 0.75],
      ['Throttled, against a socket that discards each frame', throttled.cost / discarding.cost, 1.25],
    ]);
  }
};
