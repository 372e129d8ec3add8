const { contest, LONG, ratio } = require('../arena');
const { costs, goals } = require('../report');
const { coreNodes, peer, quotes, tickwire } = require('./contestants');

/** Waking a process has a cost of its own, which weighs more at the lower rate. */
const RATES = [20_000, 60_000];
/** The cheapest contestants cost so little that the last of the compiler's work would show. */
const WARM_UP_SECONDS = 30;

module.exports = async () => {
  const namedInGoals = {
    'bare node': peer('bare', quotes()),
    Tickwire: tickwire(quotes()),
    binance: peer('binance', quotes()),
    'Tickwire, throttled to 100 ms': tickwire(quotes(), { throttle: 100 }),
    'ws, discarding each frame': peer('discard', quotes()),
  };
  const others = {
    '@binance/spot': peer('spot', quotes()),
    'websocket in + json': coreNodes(quotes()),
    ccxt: peer('ccxt', quotes()),
  };
  const resultsByRate = await contest(LONG ? { ...namedInGoals, ...others } : namedInGoals, RATES, WARM_UP_SECONDS);
  for (const [index, results] of resultsByRate.entries()) {
    const [bare, ours, binance, throttled, discarding] = Object.values(results);
    console.log(`${RATES[index]} quotes a second\n`);
    costs(results, 'quote');
    goals([
      ['Every quote, against the bare node (the aim is 0.7)', ratio(ours, bare), 0.9],
      ['Every quote, against binance', ratio(ours, binance), 0.75],
      ['Throttled, against a socket that discards each frame', ratio(throttled, discarding), 1.25],
    ]);
  }
};
