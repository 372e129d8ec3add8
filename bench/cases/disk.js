// Orders on a disk whose every sync takes 100 ms longer, as on an SD card, up to and through a rotation of the journal.
const assert = require('node:assert/strict');
const { statSync } = require('node:fs');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { tempFolder } = require('../../test/support/temp-folder');
const { givingWay, median, startBenchNodeRed } = require('../arena');
const { LongJournal } = require('../journals');
const { goals, table } = require('../report');
const { stillBinance } = require('../simulated');

const SYNC_MS = 100;
const WARM_UP = 30;
const ORDERS_BEFORE_ROTATION = 15;
const MOST_ORDERS = 200;
const TOGETHER = 10;
const BURSTS = 5;
/** An order's reply is synced too, and the next order must not find that under way. */
const REST_MS = 2.5 * SYNC_MS;
const REST_AFTER_ROTATION_MS = 10 * SYNC_MS;

async function startOnJournal(bench, carriedOrders) {
  const { node, credentials } = bench;
  const userDir = tempFolder();
  const journal = await LongJournal.start(bench, bench.settings({ id: node.id, stateDir: join(userDir, 'tickwire') }));
  if (carriedOrders > 0) await journal.condensedTo(carriedOrders);
  journal.growUntilRotationIn(WARM_UP + ORDERS_BEFORE_ROTATION);
  const flow = [
    node,
    { id: 'probe', type: 'bench-probe', payload: bench.marketOrder({ quantity: '0.001' }), wires: [['order']] },
    { id: 'order', type: 'tickwire-order', connection: node.id, wires: [['probe']] },
  ];
  return { journal, nodeRed: await startBenchNodeRed(flow, { userDir, credentials: { [node.id]: credentials } }) };
}

/** Sends that many orders at once, or none, and gives the longest stall until all is at rest again. */
async function trip(nodeRed, count, restMs = REST_MS) {
  await nodeRed.read('stall');
  // The meter records nothing before its next tick.
  await delay(5);
  const times = count > 0 ? await nodeRed.read(`probe?count=${count}`) : { wireMs: 0 };
  await delay(restMs);
  const { ms: stallMs, busyMs } = await nodeRed.read('stall');
  return { ...times, stallMs, busyMs };
}

async function measure(carriedOrders) {
  const bench = await stillBinance();
  const { journal, nodeRed } = await startOnJournal(bench, carriedOrders);
  const fileId = () => statSync(journal.path).ino;
  const firstFile = fileId();
  const singles = [];
  const bursts = [];
  const rests = [];
  const sendOrders = async () => {
    for (let count = 0; count < WARM_UP; count++) await nodeRed.read('probe');
    await nodeRed.read(`slow-disk?ms=${SYNC_MS}`);
    while (fileId() === firstFile && singles.length < MOST_ORDERS) singles.push(await trip(nodeRed, 1));
    assert.ok(singles.length > 2 && fileId() !== firstFile, 'The journal did not rotate while it was watched');
    singles.push(await trip(nodeRed, 1, REST_AFTER_ROTATION_MS));
    while (bursts.length < BURSTS) bursts.push(await trip(nodeRed, TOGETHER));
    // The machine's own stalls.
    while (rests.length < singles.length) rests.push(await trip(nodeRed, 0));
  };
  try {
    await givingWay(sendOrders);
  } finally {
    await nodeRed.stop();
    await bench.simulator.close();
  }
  // A rotation starts in one trip, and replaces the file in that one or the next.
  return { orders: journal.count, steady: singles.slice(0, -3), rotating: singles.slice(-3), bursts, rests };
}

const most = (trips, name) => Math.max(...trips.map((figures) => figures[name]));

module.exports = async () => {
  const results = [await measure(0), await measure(100_000)];
  const row = (orders, name, trips) => {
    const wireMs = trips.map((figures) => figures.wireMs);
    return [
      orders,
      name,
      median(wireMs).toFixed(0),
      most(trips, 'wireMs').toFixed(0),
      most(trips, 'busyMs').toFixed(1),
      most(trips, 'stallMs').toFixed(1),
    ];
  };
  table(
    ['Orders in the journal', 'Sent', 'To the wire, median ms', 'Worst', 'Longest turn, ms', 'Longest stall, ms'],
    results.flatMap(({ orders, steady, rotating, bursts, rests }) => [
      row(orders, 'none', rests),
      row(orders, 'one at a time', steady),
      row(orders, 'as the journal rotates', rotating),
      row(orders, `${TOGETHER} at once`, bursts),
    ]),
  );
  goals(
    results.flatMap(({ orders, steady, rotating, bursts }) => [
      [`Longest stall with ${orders} orders, ms`, most([...steady, ...rotating, ...bursts], 'stallMs'), 10],
      [`Syncs for ${TOGETHER} orders at once`, most(bursts, 'syncs'), 1],
    ]),
  );
};
