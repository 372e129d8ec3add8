const assert = require('node:assert/strict');
const { cpSync, readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const helper = require('node-red-node-test-helper');
const { startSimulator } = require('../../dist/src/simulator');
const { ORDERS, runSavedFlows } = require('../fixtures/released/stage');
const venue = require('../fixtures/released/venue.json');
const { virtualTime } = require('../support/flow');
const { tempFolder } = require('../support/temp-folder');
const { HOUR } = require('./helpers');

const STORED = join(__dirname, '../fixtures/released/tickwire');

describe('a flow and a folder that the released version has left', () => {
  let clock, restore, simulator, userDir, flow;

  async function start() {
    await flow?.stop();
    flow = await runSavedFlows({ root: join(__dirname, '../..'), userDir, simulator, clock });
    await clock.advance(1000);
  }

  beforeEach(async () => {
    ({ clock, restore } = virtualTime());
    clock.jump(venue.time + HOUR - clock.now());
    simulator = await startSimulator('binance', { clock, stepMs: 0, seed: 1 });
    const { orders, live, fills } = simulator.exchange;
    for (const order of structuredClone(venue.orders)) {
      orders.set(order.id, order);
      if (order.status === 'open') live.add(order);
    }
    fills.push(...venue.fills);
    userDir = tempFolder();
    cpSync(STORED, join(userDir, 'tickwire'), { recursive: true });
    flow = undefined;
    await start();
  });

  afterEach(async () => {
    await flow.stop();
    await simulator.close();
    restore();
    assert.deepEqual(simulator.front.violations, []);
  });

  const place = (id, order) => flow.send(id, 'place', order);
  const denial = async (id, order) => (await place(id, order)).error?.message ?? 'It was placed.';

  it('keeps its ids, fees and day, and settles the orders that were unknown', async () => {
    assert.deepEqual(
      flow.received.fills.map(({ payload, redelivered }) => [payload.clientOrderId, redelivered]),
      [['unknown and filled', undefined]],
    );
    await clock.advance(60_000);
    await start();
    const answers = [];
    for (const id of ['filled', 'open', 'amended', 'unknown and filled', 'unknown and never placed']) {
      const { duplicate = false, payload, error } = await place('real-order', ORDERS[id]);
      assert.ifError(error?.message);
      answers.push([duplicate, payload.status, payload.quantity, payload.netFilled]);
    }
    assert.deepEqual(answers, [
      [true, 'filled', 0.02, 0.01998],
      [true, 'open', 0.02, 0],
      [true, 'partial', 0.02, 0.004995],
      [true, 'filled', 0.01, 0.00999],
      [false, 'filled', 0.015, 0.014985],
    ]);
    assert.match(
      await denial('real-order', { ...ORDERS.open, clientOrderId: 'new', quantity: 0.03 }),
      /^5355\.29\d* USDT/,
    );
    assert.equal(flow.received.fills.length, 1);
  });

  it('takes its orders in as trades, an amended one as one', async () => {
    const rows = await helper.getNode('real').use().query('trades');
    assert.deepEqual(
      rows.map(({ id, quantity, entryPrice, estimated }) => [id, quantity, entryPrice, estimated]),
      [
        ['filled', 0.01998, 65_006.5, false],
        ['amended', 0.004995, 61_000, false],
        ['unknown and filled', 0.00999, 65_006.5, false],
      ],
    );
  });

  it('amends and cancels an amended order by its first id', async () => {
    const id = String(venue.orders.find(({ price }) => Number(price) === 61_000).id);
    const amended = await flow.send('real-order', 'amend', { id, price: 61_200, quantity: 0.02 });
    assert.equal(simulator.exchange.orders.get(Number(amended.payload.id)).quantity, '0.015');
    const { payload } = await flow.send('real-order', 'cancel', { id });
    assert.deepEqual([payload.id, payload.status, payload.filled], [amended.payload.id, 'cancelled', 0.005]);
  });

  it('keeps the paper account and its halt', async () => {
    const snapshot = flow.received['paper-events'].map(({ kind, payload }) => [kind, payload.total ?? payload.price]);
    assert.deepEqual(snapshot, [
      ['order', 60_000],
      ['balance', 8698.56987],
      ['balance', 0.02],
    ]);
    assert.match(await denial('paper-order', { ...ORDERS.filled, clientOrderId: 'new' }), /halted/);
    await flow.command('paper-control', 'resume');
    assert.equal((await place('paper-order', ORDERS.filled)).duplicate, true);
  });

  it("joins the subflow copies' ids and days, and halts all if one was halted", async () => {
    for (const restarts of [true, false]) {
      assert.equal((await place('a', ORDERS.inCopy('c'))).duplicate, true);
      assert.match(await denial('c', ORDERS.inCopy('new')), /halted/);
      if (restarts) await start();
    }
    await flow.command('a-control', 'resume');
    await start();
    assert.match(await denial('b', ORDERS.inCopy('new')), /^300 USDT was sent today/);
  });

  it('keeps a copy of each journal as it was', async () => {
    await start();
    const folder = join(userDir, 'tickwire');
    for (const name of readdirSync(STORED).filter((file) => file.endsWith('.jsonl'))) {
      const copy = `${name}.${name.includes('inner') ? 'merged' : 'format-1'}`;
      assert.equal(readFileSync(join(folder, copy), 'utf8'), readFileSync(join(STORED, name), 'utf8'));
    }
    for (const name of readdirSync(folder).filter((file) => /^journal-.*\.jsonl$/.test(file))) {
      assert.match(readFileSync(join(folder, name), 'utf8'), /^\{"format":3,/);
    }
  });
});
