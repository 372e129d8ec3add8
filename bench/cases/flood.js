// Ten times the quotes that the flow can take, with orders on the same connection.
const { setTimeout: delay } = require('node:timers/promises');
const { percentile, startBenchNodeRed, waitFor } = require('../arena');
const { BinanceFeed } = require('../binance-feed');
const { table } = require('../report');
const { simulated } = require('../simulated');
const { quoteSource } = require('../sources');

const PER_SECOND = 20_000;
const BUSY_MS = 0.5;
const SECONDS = 60;

async function timed(work) {
  const start = performance.now();
  await work;
  return performance.now() - start;
}

module.exports = async () => {
  const bench = await simulated('binance', { stepMs: 0 });
  const symbols = [...bench.exchange.listings.keys()];
  const feed = await new BinanceFeed(quoteSource(symbols)).listen();
  const connection = bench.node.id;
  const nodeRed = await startBenchNodeRed(
    [
      { ...bench.node, streamUrl: feed.socket },
      { id: 'market', type: 'tickwire-market', connection, symbols: symbols.join() },
      { id: 'control', type: 'tickwire-control', connection, events: ['notice', 'stale', 'disconnected'] },
      { id: 'probe', type: 'bench-probe', payload: bench.marketOrder({ quantity: '0.001' }), wires: [['order']] },
      { id: 'order', type: 'tickwire-order', connection, wires: [[]] },
      { id: 'fills', type: 'tickwire-account', connection, kinds: ['fill'], wires: [['probe']] },
    ],
    { sink: { busyMs: BUSY_MS }, credentials: { [connection]: bench.credentials } },
  );
  await waitFor(() => feed.subscribed, nodeRed);
  const before = await nodeRed.read('meters?gc');
  const editor = [];
  const fills = [];
  const heaps = [];
  let sent;
  void feed.play(PER_SECOND, SECONDS).then((count) => (sent = count));
  while (sent === undefined) {
    editor.push(await timed(fetch(`${nodeRed.url}/flows`).then((response) => response.text())));
    fills.push(await timed(nodeRed.read('probe')));
    heaps.push((await nodeRed.read('meters')).heapUsed);
    await delay(250);
  }
  const after = await nodeRed.read('meters?gc');
  await nodeRed.stop();
  feed.close();
  await bench.simulator.close();

  const spread = (times) => [0.5, 1].map((share) => percentile(times, share).toFixed(0)).join(' / ');
  const megabytes = (...sizes) => sizes.map((size) => (size / 1e6).toFixed(0)).join(' / ');
  table(
    ['Under the flood', 'Measured'],
    [
      ['Quotes sent / delivered', `${sent} / ${after.delivered}`],
      ['Heap before / highest / after, MB', megabytes(before.heapUsed, Math.max(...heaps), after.heapUsed)],
      ["The editor's answer, median / worst, ms", spread(editor)],
      ['An order to its fill event, median / worst, ms', spread(fills)],
      ['Control events', after.notices.join(' ')],
    ],
  );
};
