// From a node's input until the order is handed to the socket. The orders expire at once on the simulator.
const { setTimeout: delay } = require('node:timers/promises');
const { LONG, percentile, startBenchNodeRed } = require('../arena');
const { table } = require('../report');
const { simulated } = require('../simulated');

const WARM_UP = 50;
const ORDERS = LONG ? 500 : 150;
/** Binance's limit on orders applies here too. */
const GAP_MS = 220;
const TERMS = { symbol: 'BTCUSDT', quantity: '0.01', price: '60000' };

const flow = (payload, order) => [
  { id: 'probe', type: 'bench-probe', payload, wires: [['order']] },
  { id: 'order', wires: [['probe']], ...order },
];

module.exports = async () => {
  const own = await simulated('binance', { stepMs: 0 });
  const other = await simulated('binance', { stepMs: 0 });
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
    await startBenchNodeRed(
      flow({ ...TERMS, side: 'BUY', type: 'LIMIT', timeInForce: 'IOC' }, { type: 'bench-spot-order', api }),
    ),
  ];
  const ours = [];
  const theirs = [];
  for (let count = -WARM_UP; count < ORDERS; count++) {
    for (const [index, trips] of [ours, theirs].entries()) {
      await delay(GAP_MS / 2);
      const trip = await nodeReds[index].read('probe');
      if (count >= 0) trips.push(trip);
    }
  }
  await Promise.all(nodeReds.map((nodeRed) => nodeRed.stop()));
  await Promise.all([own.simulator.close(), other.simulator.close()]);

  const row = (name, times) => [name, ...[0.5, 0.99].map((share) => percentile(times, share).toFixed(2))];
  table(
    ['Input to wire, ms', 'Median', '99th percentile'],
    [
      row(
        'Tickwire',
        ours.map(({ wireMs }) => wireMs),
      ),
      row(
        "of which the journal's sync",
        ours.map(({ syncMs }) => syncMs),
      ),
      row(
        'Tickwire without the sync',
        ours.map(({ wireMs, syncMs }) => wireMs - syncMs),
      ),
      row(
        '@binance/spot',
        theirs.map(({ wireMs }) => wireMs),
      ),
    ],
  );
};
