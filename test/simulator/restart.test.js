const assert = require('node:assert/strict');
const { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const simulators = require('../../dist/src/simulator');
const { onEachVenue } = require('../exits/rig');
const { useDisk } = require('../fixtures/disk');
const { tempFolder } = require('../support/temp-folder');
const { settle, VirtualClock } = require('../support/virtual-clock');

const { startSimulator } = simulators;
const BUILT_IN = { id: 'demo', environment: 'simulator' };

onEachVenue('the built-in simulator', (rig) => {
  const disk = useDisk();
  // The rig gets the simulator that the connection starts, with prices that move only when told to.
  beforeEach(() => {
    simulators.startSimulator = async (venue, options) => {
      const simulator = await startSimulator(venue, { ...options, stepMs: 0 });
      rig.simulator = { ...simulator, close() {} };
      return simulator;
    };
  });
  afterEach(() => (simulators.startSimulator = startSimulator));

  async function start(settings) {
    await rig.shut();
    await rig.simulator?.close();
    rig.simulator = { front: { violations: [] }, close() {} };
    await rig.start({ ...BUILT_IN, ...settings });
  }

  /** Goes on from the files as they are now, in a folder of which this process remembers nothing. */
  async function crash() {
    const copy = tempFolder();
    cpSync(rig.stateDir, copy, { recursive: true, filter: (path) => !path.endsWith('locks') });
    await rig.shut();
    rig.stateDir = copy;
    await start();
  }

  const ledger = ({ exchange } = rig) =>
    JSON.parse(
      JSON.stringify({
        orders: [...exchange.orders.values()].map((order) => [order, exchange.sibling(order.id)?.id]),
        fills: exchange.fills,
        balances: exchange.wallet.balances(),
        positions: exchange.wallet.positions(),
        bid: rig.market.bid[0],
      }),
    );

  it('holds a bracket after a crash, and its stop works', async () => {
    await start();
    await rig.move(3);
    const { heldBy } = await rig.enter({ stopLoss: '2%', takeProfit: '5%' });
    await rig.clock.advance(2000);
    const before = ledger();
    assert.equal(rig.exchange.openOrders().length, rig.venue.id === 'zenith' ? 0 : 2);
    await crash();
    await rig.bracket({ status: 'active', heldBy });
    await rig.clock.advance(30_000);
    assert.deepEqual(ledger(), before);
    await rig.move(-3);
    await rig.bracket({ status: 'closed' });
    assert.deepEqual([rig.traded('sell') > 0, rig.exchange.openOrders()], [true, []]);
  });

  it('answers for a fill of which the client had not heard', async () => {
    await start();
    await rig.act('place', rig.restingOrder());
    await rig.shut();
    const storage = { path: rig.file(/^simulator-/), onTrouble: assert.fail };
    const alone = await startSimulator(rig.venue.id, { clock: rig.clock, stepMs: 0, storage });
    alone.exchange.fill(alone.exchange.openOrders()[0].id);
    await alone.close();
    await crash();
    await rig.clock.advance(5000);
    assert.deepEqual(await rig.ask('orders'), []);
    assert.equal((await rig.ask('fills', { symbol: rig.symbol })).length, 1);
  });

  it('tells of a fill only once it is on the disk', async () => {
    await start();
    await rig.act('place', rig.restingOrder());
    const seen = [];
    rig.connection.observeAccount(({ kind }) => seen.push(kind));
    await rig.clock.advance(2000);
    const release = disk.holdSyncs();
    const peers = [...rig.simulator.server.peers];
    const bytes = () => peers.reduce((sum, { socket }) => sum + socket._socket.bytesWritten, 0);
    const before = bytes();
    rig.exchange.fill(rig.exchange.openOrders()[0].id);
    await rig.clock.advance(1500);
    const whileSaving = bytes();
    release();
    assert.equal(whileSaving, before);
    await rig.until(() => seen.includes('fill'));
  });

  it('names a damaged file, leaves it as it is, and trades on', async () => {
    await start();
    await rig.act('place', rig.marketOrder());
    const damaged = readFileSync(rig.file(/^simulator-/), 'utf8').replace(/"filled":"[^"]*"/, '"filled":"much"');
    writeFileSync(rig.file(/^simulator-/), damaged);
    await crash();
    assert.match(rig.heard('notice')[0].message, /simulator-demo-\w+\.json is damaged.*does not keep its account/);
    await rig.act('place', rig.restingOrder());
    await rig.shut();
    assert.equal(readFileSync(rig.file(/^simulator-/), 'utf8'), damaged);
  });

  it('stores nothing for a volatile connection', async () => {
    await start({ volatile: true });
    await rig.act('place', rig.marketOrder());
    await rig.shut();
    assert.deepEqual(readdirSync(rig.stateDir), []);
  });
});

describe('the file of a simulated account', () => {
  const disk = useDisk();
  let clock, path, simulator;

  /** `path` becomes a copy of the file as it is now. */
  async function open(venue, at = new VirtualClock()) {
    await settle();
    const copy = join(tempFolder(), 'simulator.json');
    if (path && existsSync(path)) cpSync(path, copy);
    await simulator?.close();
    [clock, path] = [at, copy];
    simulator = await startSimulator(venue, { clock, stepMs: 0, storage: { path, onTrouble: assert.fail } });
    return simulator.exchange;
  }

  afterEach(async () => {
    await simulator.close();
    simulator = path = undefined;
  });

  const BUY = { symbol: 'BTCUSDT', side: 'buy', type: 'market', quantity: '0.0001', timeInForce: 'gtc' };

  it('stays small, keeps an old open order, and gives no id twice though the clock is back', async () => {
    const first = await open('binance');
    const resting = first.place({ ...BUY, type: 'limit', price: '100' });
    for (let count = 0; count < 1000; count++) first.place(BUY);
    const second = await open('binance');
    assert.ok(readFileSync(path).length < 60_000);
    assert.deepEqual(second.openOrders(), [resting]);
    assert.ok(second.place(BUY).id > first.fills.at(-1).id);
  });

  it('follows a trail and its price, but not each tick', async () => {
    const first = await open('binance');
    first.place(BUY);
    first.place({ ...BUY, side: 'sell', type: 'stop', trail: { percent: '1' } });
    await settle();
    disk.syncs = 0;
    for (let price = 66_000; price <= 70_000; price += 100) first.setPrice('BTCUSDT', String(price));
    await clock.advance(60_000);
    assert.equal(disk.syncs, 0);
    first.setPrice('BTCUSDT', '70000');
    const second = await open('binance');
    second.step();
    assert.ok(Math.abs(second.lastPrice('BTCUSDT') - 70_000) < 50);
    second.setPrice('BTCUSDT', '69400');
    assert.equal(second.openOrders().length, 1);
    second.setPrice('BTCUSDT', '69290');
    assert.deepEqual(second.openOrders(), []);
  });

  it('keeps the orders that wait for their entry at Saxo', async () => {
    const first = await open('saxo');
    const { symbol, step } = [...first.listings.values()][0];
    const terms = { symbol, type: 'limit', quantity: step, timeInForce: 'gtc' };
    const farthest = (side) => first.market(symbol).depth(side).at(-1)[0];
    const target = () => ({ ...terms, side: 'sell', price: farthest('asks') });
    simulator.front.trading.desk.place({ ...terms, side: 'buy', price: farthest('bids') }, [target]);
    const second = await open('saxo');
    second.fill(second.openOrders()[0].id);
    assert.deepEqual(
      second.openOrders().map(({ side }) => side),
      ['sell'],
    );
  });

  it('lets an order expire on time at Roxom', async () => {
    const first = await open('roxom');
    const notes = { cancelAt: clock.now() + 60_000 };
    first.place({ ...BUY, symbol: 'GOLD-BTC', type: 'limit', quantity: '1', price: '0.03', notes });
    const second = await open('roxom');
    assert.equal(second.openOrders().length, 1);
    await clock.advance(61_000);
    assert.deepEqual(second.openOrders(), []);
  });
});
