// Ten minutes of real time: every channel and a few orders on each venue, a fast feed with an alert, and dropped sockets.
const { startBenchNodeRed, waitFor } = require('../arena');
const { BinanceFeed } = require('../binance-feed');
const { table } = require('../report');
const { simulated } = require('../simulated');
const { VENUES } = require('../../dist/src');
const { quotes, tickwire } = require('./contestants');

const MINUTES = Number(process.env.BENCH_MINUTES ?? 10);
const PER_SECOND = 10_000;

function nodesFor(bench) {
  const connection = bench.node.id;
  const { channels } = bench.venue;
  const node = (type, name, more) => ({ id: `${connection}-${name}`, type, connection, ...more });
  const symbols = `${bench.symbol} ${bench.otherSymbol}`;
  const trade = (side, seconds) => {
    const props = [{ p: 'payload', v: JSON.stringify(bench.marketOrder({ side })), vt: 'json' }];
    return node('inject', side, { props, repeat: seconds, wires: [[`${connection}-order`]] });
  };
  return [
    bench.node,
    ...channels.map((channel) => node('tickwire-market', channel, { channel, symbols })),
    node('tickwire-account', 'account'),
    node('tickwire-order', 'order'),
    trade('buy', '19'),
    trade('sell', '23'),
  ];
}

module.exports = async () => {
  const benches = await Promise.all(VENUES.map(({ declaration }) => simulated(declaration.id, { stepMs: 100 })));
  const fast = tickwire(quotes(), { wires: [['sink', 'alert']] });
  const feed = await new BinanceFeed(fast.source).listen();
  const alert = { id: 'alert', type: 'tickwire-alert', rule: 'move', percent: 1, window: 60 };
  const credentials = Object.fromEntries(benches.map((bench) => [bench.node.id, bench.credentials]));
  const nodeRed = await startBenchNodeRed([...fast.nodes(feed), alert, ...benches.flatMap(nodesFor)], { credentials });
  await waitFor(() => feed.subscribed, nodeRed);
  const rows = [];
  for (let minute = 1; minute <= MINUTES; minute++) {
    await feed.play(PER_SECOND, 60);
    const { heapUsed, rss, delivered } = await nodeRed.read('meters?gc');
    const orders = benches.reduce((sum, { exchange }) => sum + exchange.orders.size, 0);
    rows.push([minute, (heapUsed / 1e6).toFixed(1), (rss / 1e6).toFixed(0), delivered, orders]);
    benches[minute % benches.length].simulator.server.dropSockets();
  }
  await nodeRed.stop();
  feed.close();
  await Promise.all(benches.map(({ simulator }) => simulator.close()));
  table(['Minute', 'Heap after collection, MB', 'Resident, MB', 'Messages', 'Orders'], rows);
};
