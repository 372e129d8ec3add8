// What 100 watched exits add to a quote that a market node also streams. One process has all three symbols, since two
// processes differ by more than the figure that is sought.
const assert = require('node:assert/strict');
const { setTimeout: delay } = require('node:timers/promises');
const { LONG, median, round, startBenchNodeRed, waitFor } = require('../arena');
const { BinanceFeed } = require('../binance-feed');
const { goals, table } = require('../report');
const { stillBinance } = require('../simulated');
const { risingSource } = require('../sources');

const BRACKETS = 100;
const PRICE = 60_000;
const PER_SECOND = 20_000;
const WARM_UP_SECONDS = 3;
const ROUNDS = LONG ? 21 : 9;
const TRAILING_SECONDS = 8;

const percent = (number) => `${(5 + number / 100).toFixed(2)}%`;
const [PLAIN, FIXED, TRAILING] = ['COIN0USDT', 'COIN1USDT', 'COIN2USDT'];
const SYMBOLS = [PLAIN, FIXED, TRAILING];
const EXITS = {
  [FIXED]: (number) => ({ stopLoss: percent(number), takeProfit: percent(number) }),
  [TRAILING]: (number) => ({ trailingStop: percent(number) }),
};

/** The symbols allow no stop at the venue, so every exit is watched. */
async function startVenue() {
  const rules = { currency: 'USDT', price: String(PRICE), tick: '0.01', step: '0.00001', lot: '1' };
  const extraListings = SYMBOLS.map((symbol) => ({ symbol, name: symbol, base: symbol.slice(0, -4), ...rules }));
  const bench = await stillBinance({ extraListings });
  for (const symbol of SYMBOLS) bench.simulator.front.withholdExits(symbol);
  return bench;
}

function flow(bench, feed) {
  const connection = bench.node.id;
  return [
    { ...bench.node, streamUrl: feed.socket },
    { id: 'market', type: 'tickwire-market', connection, symbols: SYMBOLS.join() },
    { id: 'probe', type: 'bench-probe', payload: bench.marketOrder({ quantity: '0.001' }), wires: [['order']] },
    { id: 'order', type: 'tickwire-order', connection, wires: [['probe']] },
  ];
}

async function openBrackets(nodeRed) {
  for (const [symbol, exitsOf] of Object.entries(EXITS)) {
    for (let number = 0; number < BRACKETS; number++) {
      await nodeRed.read(`probe?with=${encodeURIComponent(JSON.stringify({ symbol, ...exitsOf(number) }))}`);
    }
  }
}

async function trailingWritesPerSecond({ feed, nodeRed }) {
  feed.source.chosen = TRAILING;
  const before = await nodeRed.read('meters');
  await feed.play(PER_SECOND, TRAILING_SECONDS);
  const { writes } = await nodeRed.read('meters');
  assert.ok(writes > before.writes, 'The trailing stops were never saved');
  return (writes - before.writes) / TRAILING_SECONDS;
}

/** The exits must have been watched all along: a fall has to bring sales on both symbols. */
async function requireExits({ feed, nodeRed }, { exchange }) {
  const sales = () => [...exchange.orders.values()].filter(({ side }) => side === 'sell').length;
  assert.equal(sales(), 0);
  feed.source.fallTo(PRICE * 0.9);
  for (const symbol of [FIXED, TRAILING]) {
    feed.source.chosen = symbol;
    await feed.play(200, 0.1);
  }
  await waitFor(() => sales() > BRACKETS, nodeRed);
}

async function measure(entry, bench) {
  const { feed, nodeRed } = entry;
  await waitFor(() => feed.subscribed, nodeRed);
  await openBrackets(nodeRed);
  for (const symbol of SYMBOLS) {
    feed.source.chosen = symbol;
    await feed.play(3 * PER_SECOND, WARM_UP_SECONDS);
  }
  const writesPerSecond = await trailingWritesPerSecond(entry);
  await delay(1000);
  const rounds = [];
  while (rounds.length < ROUNDS) {
    const costs = {};
    for (const symbol of SYMBOLS) {
      feed.source.chosen = symbol;
      costs[symbol] = (await round(entry, PER_SECOND)).cost;
    }
    rounds.push(costs);
  }
  await requireExits(entry, bench);
  return { rounds, writesPerSecond };
}

module.exports = async () => {
  const bench = await startVenue();
  const feed = await new BinanceFeed(risingSource(SYMBOLS, PRICE)).listen();
  const nodeRed = await startBenchNodeRed(flow(bench, feed), { credentials: { [bench.node.id]: bench.credentials } });
  const { rounds, writesPerSecond } = await measure({ feed, nodeRed }, bench).finally(async () => {
    await nodeRed.stop();
    feed.close();
    await bench.simulator.close();
  });

  const cost = (symbol) => median(rounds.map((costs) => costs[symbol])).toFixed(2);
  const ratio = (symbol) => median(rounds.map((costs) => costs[symbol] / costs[PLAIN]));
  table(
    ['On the symbol', 'µs per quote'],
    [
      ['no exits', cost(PLAIN)],
      [`${BRACKETS} stop-losses with take-profits`, cost(FIXED)],
      [`${BRACKETS} trailing stops`, cost(TRAILING)],
    ],
  );
  console.log(`${((100 * feed.source.newHighs) / feed.source.sent).toFixed(1)}% of the quotes were new highs.\n`);
  goals([
    ['Fixed exits, against none', ratio(FIXED), 1.1],
    ['Trailing stops, against none', ratio(TRAILING), 1.1],
    ['Writes a second while trailing', writesPerSecond, 1],
  ]);
};
