const assert = require('node:assert/strict');
const { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { PaperAccount } = require('../../dist/src/trading/paper/account');
const { PaperBroker } = require('../../dist/src/trading/paper/broker');
const { PositionExits } = require('../../dist/src/venues/roxom/exits');
const { tempFolder } = require('../support/temp-folder');
const { settle, VirtualClock } = require('../support/virtual-clock');

const COIN = { symbol: 'BTCUSD', base: 'BTC', currency: 'USD', multiplier: '1', rules: () => ({ valueStep: '0.01' }) };
const FUTURE = { ...COIN, symbol: 'GOLD', base: null };
const attempt = { sending() {} };

/** A paper broker on a market that the test moves by hand. */
function openBroker({ path = join(tempFolder(), 'paper.json'), volatile = false, holdable, ...venue } = {}) {
  const clock = new VirtualClock();
  const events = { order: [], fill: [], balance: [], notice: [] };
  let price = 100;
  let listener;
  const quoteOf = (symbol, more) => ({ symbol, bid: price, ask: price, ...more });
  const session = {
    resolve: async (symbol) => ({ symbol }),
    quote: async ({ symbol }) => ({ quote: quoteOf(symbol), stale: null }),
    broker: { exits: holdable && { holdable, ...venue } },
  };
  const market = { subscribe: (_options, given) => ((listener = given), { add() {}, remove() {}, close() {} }) };
  const config = { paperBalances: 'USD 1000, BTC 1', paperFee: 1 };
  const account = new PaperAccount(path, { config, declaration: {}, volatile }, clock);
  const broker = new PaperBroker(account, session, {
    clock,
    market,
    notify: (_event, words) => events.notice.push(words),
  });
  const record = (kind) => (report) => events[kind].push(report);
  const close = broker.watch({
    online() {},
    order: record('order'),
    fill: record('fill'),
    position() {},
    balance: record('balance'),
  });
  const terms = { instrument: COIN, wireId: 'w', side: 'buy', type: 'market', quantity: '1', timeInForce: null };
  return {
    account,
    broker,
    clock,
    path,
    events,
    close,
    place: (more) => broker.place({ ...terms, value: null, price: null, stopPrice: null, ...more }, attempt),
    protect: ({ trail = null, ...more } = {}) => {
      const stop = { wireId: 'stop', stopPrice: '90', trail };
      const target = { wireId: 'target', price: '120' };
      return broker.exits.place({ instrument: COIN, side: 'sell', quantity: '1', stop, target, ...more }, attempt);
    },
    async move(to, more, symbol = COIN.symbol) {
      price = to;
      listener.message({ payload: quoteOf(symbol, more) });
      await settle();
    },
    available: async (asset) => (await broker.balances()).find((row) => row.asset === asset).available,
    statuses: () => Object.fromEntries(events.order.map(({ wireId, status }) => [wireId, status])),
  };
}

describe('the exits of the paper broker', () => {
  const holdable = () => ({ stop: true, trail: false, target: true });

  it('are those that the venue offers', () => {
    assert.equal(openBroker().broker.exits, undefined);
    assert.deepEqual(openBroker({ holdable }).broker.exits.holdable({ instrument: COIN }), holdable());
  });

  it('hold the coins once for a pair, of which one leg fills', async () => {
    const paper = openBroker({ holdable });
    const { orders } = await paper.protect({ quantity: '0.6' });
    assert.equal(orders[0].listId, orders[1].listId);
    assert.equal(await paper.available('BTC'), '0.4');
    await assert.rejects(paper.protect({ quantity: '0.6' }), /0.4 BTC available/);
    await paper.move(125);
    await paper.move(80);
    assert.deepEqual(paper.statuses(), { stop: 'expired', target: 'filled' });
    assert.deepEqual(
      paper.events.fill.map(({ price }) => price),
      ['120'],
    );
  });

  it('end together, and refuse a stop that the price has passed', async () => {
    const paper = openBroker({ holdable });
    const { orders } = await paper.protect();
    await paper.broker.cancel(orders[1], attempt);
    assert.deepEqual(paper.statuses(), { stop: 'cancelled', target: 'cancelled' });
    await paper.move(89);
    await assert.rejects(paper.protect(), { code: 'rejected', message: /trigger at once/ });
  });

  it('trail the best price across a restart, never loosen, and ignore indicative quotes', async () => {
    const first = openBroker({ holdable });
    await first.protect({ trail: { distance: '10', percent: '10' }, target: null });
    for (const price of [150, 200, 190]) await first.move(price);
    for (const price of [400, 50]) await first.move(price, { indicative: true });
    first.close();
    const second = openBroker({ holdable, path: first.path });
    assert.equal((await second.broker.openOrders())[0].stopPrice, '180');
    await second.move(179);
    assert.deepEqual([first.events.fill, second.events.fill[0].price], [[], '179']);
  });

  it('trail by a fixed distance where the venue does', async () => {
    const paper = openBroker({ holdable, trailsByDistance: true });
    await paper.protect({ trail: { distance: '10', percent: '10' }, target: null });
    await paper.move(150);
    assert.deepEqual(
      [paper.broker.exits.trailsByDistance, (await paper.broker.openOrders())[0].stopPrice],
      [true, '140'],
    );
  });

  it('are as few as the venue allows, and cannot fail', async () => {
    const paper = openBroker({ holdable, maxStops: () => 2, triggerPrice() {} });
    for (const quantity of ['0.1', '0.2']) await paper.protect({ quantity });
    await assert.rejects(paper.protect({ quantity: '0.1' }), /at most 2 stops/);
    await assert.rejects(paper.place({ type: 'stop', stopPrice: '110' }), /at most 2 stops/);
    assert.deepEqual([paper.broker.exits.maxStops(COIN), paper.broker.exits.triggerPrice], [2, undefined]);
  });

  it('are cancelled one by one where the venue does so, and still end at a fill', async () => {
    const paper = openBroker({ holdable, cancelsLegsAlone: true });
    await paper.broker.cancel((await paper.protect({ quantity: '0.6' })).orders[1], attempt);
    assert.deepEqual([paper.statuses(), await paper.available('BTC')], [{ stop: 'open', target: 'cancelled' }, '0.4']);
    await paper.protect({ quantity: '0.4' });
    await paper.move(80);
    assert.deepEqual(paper.statuses(), { stop: 'filled', target: 'expired' });
  });

  it('shrink and end with the position where the venue ties them to it', async () => {
    const paper = openBroker({ holdable, tiedToPosition: true });
    const quantities = async () => (await paper.broker.openOrders()).map(({ quantity }) => quantity);
    await paper.place({ instrument: FUTURE, quantity: '3' });
    await paper.protect({ instrument: FUTURE, quantity: '3' });
    await assert.rejects(paper.protect({ instrument: FUTURE }), { code: 'denied' });
    await paper.place({ instrument: FUTURE, side: 'sell' });
    assert.deepEqual(await quantities(), ['2', '2']);
    await paper.move(80, {}, FUTURE.symbol);
    assert.deepEqual([paper.statuses().stop, paper.statuses().target], ['filled', 'cancelled']);
  });

  it("are held by the paper position at Roxom, whatever the real account's is", async () => {
    const roxom = new PositionExits(null, { position: () => '50' });
    const paper = openBroker({ holdable: roxom.holdable.bind(roxom) });
    const holds = () => paper.broker.exits.holdable({ instrument: FUTURE, side: 'sell', quantity: '1' }).stop;
    await paper.place({ instrument: FUTURE });
    assert.equal(holds(), true);
    await paper.place({ instrument: FUTURE });
    assert.equal(holds(), false);
  });

  it('write only a small file as they trail, and lose ten seconds at most in a crash', async () => {
    const first = openBroker({ holdable });
    const trail = { distance: '10', percent: null };
    for (let count = 0; count < 3; count++) await first.protect({ quantity: '0.1', trail, target: null });
    const [account, trails] = [readFileSync(first.path, 'utf8'), first.path.replace('.json', '.trails.json')];
    const saves = new Set();
    for (let second = 1; second <= 35; second++) {
      await first.move(100 + second);
      await first.clock.advance(1000);
      if (existsSync(trails)) saves.add(readFileSync(trails, 'utf8'));
    }
    assert.deepEqual([readFileSync(first.path, 'utf8'), saves.size], [account, 3]);
    assert.ok(statSync(trails).size < 200);
    const stop = async ({ broker }) => (await broker.openOrders())[0].stopPrice;
    assert.equal(await stop(openBroker({ holdable, path: first.path })), '120');

    await first.place({ quantity: '0.1' });
    assert.equal(await stop(openBroker({ holdable, path: first.path })), '125');
    writeFileSync(trails, '{"format":1,"serial":');
    const damaged = openBroker({ holdable, path: first.path });
    assert.equal(await stop(damaged), '125');
    assert.match(damaged.events.notice[0], /trails.json is damaged/);
  });

  it('are not looked at by a price that touches none, nor by another order', async () => {
    const paper = openBroker({ holdable, volatile: true });
    await paper.place({ instrument: FUTURE, quantity: '2' });
    await paper.protect({ instrument: FUTURE, trail: { distance: '10', percent: '10' } });
    let looks = 0;
    for (const order of paper.account.openOrders) {
      const { side } = order;
      Object.defineProperty(order, 'side', { get: () => (looks++, side), enumerable: true });
    }
    paper.events.balance.length = 0;
    for (const price of [99, 90.01, 95]) await paper.move(price, {}, FUTURE.symbol);
    await paper.place({ instrument: FUTURE });
    await paper.protect({ instrument: FUTURE });
    assert.deepEqual([looks, paper.events.balance.map(({ asset }) => asset)], [0, ['USD']]);
    await paper.move(90, {}, FUTURE.symbol);
    assert.equal(paper.events.fill.length, 4);
  });

  it('never open a position', async () => {
    const paper = openBroker({ holdable });
    await paper.place({ instrument: FUTURE });
    await paper.protect({ instrument: FUTURE });
    await paper.place({ instrument: FUTURE, side: 'sell' });
    await paper.move(80, {}, FUTURE.symbol);
    assert.deepEqual([paper.statuses().stop, (await paper.broker.positions())[0].quantity], ['expired', '0']);
  });
});

describe('the paper account', () => {
  it('spends a value on its step, and takes the fee out of it if that is all the cash', async () => {
    const paper = openBroker();
    await assert.rejects(paper.place({ quantity: null, value: '10.001' }), /not a multiple of 0.01/);
    await assert.rejects(paper.place({ quantity: null, value: '1000.01' }), /1000 USD available/);
    assert.equal((await paper.place({ quantity: null, value: '1000' })).orders[0].filled, '9.90099009');
  });

  it('reports an order only when it is on the disk, and undoes those that cannot be saved', async () => {
    const paper = openBroker();
    mkdirSync(`${paper.path}.tmp`);
    const outcomes = await Promise.allSettled([paper.place(), paper.place()]);
    assert.deepEqual(
      outcomes.map(({ reason }) => reason.code),
      ['rejected', 'rejected'],
    );
    assert.deepEqual([paper.events.fill, await paper.available('USD')], [[], '1000']);
    await settle();
    rmSync(`${paper.path}.tmp`, { recursive: true });
    await Promise.all([paper.place(), paper.place()]);
    assert.equal(JSON.parse(readFileSync(paper.path, 'utf8')).balances[0].total, '798');
  });

  it('holds funds for a resting order once its position is gone, and keeps an order whose amendment fails', async () => {
    const paper = openBroker();
    await paper.place({ instrument: FUTURE });
    const sale = { instrument: FUTURE, side: 'sell', type: 'limit', price: '200', stopPrice: null, timeInForce: null };
    const [resting] = (await paper.place(sale)).orders;
    assert.equal(await paper.available('USD'), '899');
    await assert.rejects(paper.broker.amend(resting, { ...sale, quantity: '50' }, attempt), /available/);
    await paper.place({ instrument: FUTURE, side: 'sell' });
    assert.equal(await paper.available('USD'), '796');
  });

  it('stores nothing when it is volatile', async () => {
    const paper = openBroker({ volatile: true });
    await paper.place();
    await settle();
    assert.deepEqual([paper.events.fill.length, existsSync(paper.path)], [1, false]);
  });

  it('opens a file of version 0.1, whose positions name no currency', async () => {
    const path = join(tempFolder(), 'paper.json');
    const order = { id: 'paper-1', symbol: 'GOLD', base: null, currency: 'EUR', multiplier: '10', quantity: '2' };
    const state = {
      format: 1,
      serial: 1,
      balances: [
        { asset: 'USD', total: '5' },
        { asset: 'EUR', total: '700' },
      ],
      positions: [{ symbol: 'GOLD', quantity: '-2', averagePrice: '10' }],
      orders: [{ ...order, side: 'sell', status: 'filled', price: null, stopPrice: null, fillPrice: '10', fee: '0' }],
    };
    writeFileSync(path, JSON.stringify(state));
    const paper = openBroker({ path });
    assert.deepEqual([await paper.available('USD'), await paper.available('EUR')], ['5', '300']);
    assert.equal((await paper.broker.fills({}))[0].feeAsset, 'EUR');
  });
});
