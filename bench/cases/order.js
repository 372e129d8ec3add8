// From a node's input until the order is handed to the socket. The orders expire at once on the simulator.
const { setTimeout: delay } = require('node:timers/promises');
const { givingWay, LONG, median, percentile, startBenchNodeRed } = require('../arena');
const { goals, table } = require('../report');
const { stillBinance } = require('../simulated');

const WARM_UP = 50;
const ORDERS = LONG ? 500 : 150;
/** Each order finds its process at rest, as a real one would. */
const GAP_MS = 110;
const TERMS = { symbol: 'BTCUSDT', quantity: '0.01', price: '60000' };
const NATIVE_TERMS = { ...TERMS, side: 'BUY', type: 'LIMIT', timeInForce: 'IOC' };
const withoutSync = ({ wireMs, syncMs }) => wireMs - syncMs;

const flow = (payload, order) => [
  { id: 'probe', type: 'bench-probe', payload, wires: [['order']] },
  { id: 'order', wires: [['probe']], ...order },
];

module.exports = async () => {
  const own = await stillBinance();
  const other = await stillBinance();
  const key = (bench) => bench.simulator.front.addKey({ type: 'hmac' });
  const api = { ...key(other), wsURL: other.node.apiUrl };
  const nodeReds = [
    await startBenchNodeRed(
      [
        own.node,
        ...flow(
          { ...TERMS, side: 'buy', type: 'limit', timeInForce: 'ioc' },
          { type: 'tickwire-order', connection: own.node.id },
        ),
      ],
      { credentials: { [own.node.id]: key(own) } },
    ),
    await startBenchNodeRed(flow(NATIVE_TERMS, { type: 'bench-spot-order', api })),
    await startBenchNodeRed(flow(NATIVE_TERMS, { type: 'bench-bare-order', api })),
  ];
  const ours = [];
  const theirs = [];
  const bare = [];
  await givingWay(async () => {
    for (let count = -WARM_UP; count < ORDERS; count++) {
      for (const [index, trips] of [ours, theirs, bare].entries()) {
        await delay(GAP_MS);
        const trip = await nodeReds[index].read('probe');
        if (count >= 0) trips.push(trip);
      }
    }
  });
  await Promise.all(nodeReds.map((nodeRed) => nodeRed.stop()));
  await Promise.all([own.simulator.close(), other.simulator.close()]);

  const times = {
    Tickwire: ours.map(({ wireMs }) => wireMs),
    "of which the journal's sync": ours.map(({ syncMs }) => syncMs),
    'Tickwire without the sync': ours.map(withoutSync),
    'A bare journaling node, without the sync': bare.map(withoutSync),
    '@binance/spot': theirs.map(({ wireMs }) => wireMs),
  };
  const row = ([name, values]) => [name, median(values).toFixed(2), percentile(values, 0.99).toFixed(2)];
  table(['Input to wire, ms', 'Median', '99th percentile'], Object.entries(times).map(row));
  const ratio = median(times['Tickwire without the sync']) / median(times['@binance/spot']);
  goals([['Without the sync, against @binance/spot', ratio, 3]]);
};
