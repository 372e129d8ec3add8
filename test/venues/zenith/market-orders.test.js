const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { ticketOf } = require('../../../dist/src/simulator/zenith/order-shapes');
const { useExitRig } = require('../../exits/rig');

/** Its book has one level, of 101 to 200 shares, which is there again for each order. */
const THIN = { symbol: 'THN.ASX[Demo]', name: 'Thin', base: null, currency: 'AUD', price: '10' };

describe('Zenith: a lit market that refuses Market orders', () => {
  const rig = useExitRig('zenith', THIN.symbol);
  const buy = (quantity, more) => rig.act('place', rig.marketOrder({ quantity, clientOrderId: 'a', ...more }));
  const close = (more) => rig.act('closePosition', { symbol: rig.symbol, ...more });
  const sent = () => [...rig.exchange.orders.values()].map((order) => ticketOf(order).Details);
  const level = () => Number(rig.market.ask[1]);
  const afterFirstOrder = (act) => rig.exchange.once('order', () => queueMicrotask(act));
  const simulate = (switches) =>
    rig.simulate({ extraListings: [{ ...THIN, tick: '0.01', step: '1', lot: '100' }], bookLevels: 1, switches });
  beforeEach(() => simulate());

  for (const trading of ['venue', 'paper']) {
    it(`gets a market order filled with trading ${trading}, by quantity, by value and for all the cash`, async () => {
      await rig.simulate({ balances: { AUD: '10000' } });
      await rig.start({ trading, paperBalances: 'AUD 10000', maxOrderValue: 10_000, maxPriceDeviation: 1 });
      const place = (size) => rig.act('place', { symbol: 'BHP.ASX[Demo]', side: 'buy', type: 'market', ...size });
      const { type, status, filled, averagePrice, price } = await place({ quantity: 10 });
      assert.deepEqual([type, status, filled, averagePrice, price], ['market', 'filled', 10, 44.11, 44.99]);
      assert.equal((await place({ value: 442 })).filled, 10);
      assert.equal((await place({ value: '100%' })).filled, 201);
      assert.equal((await place({ side: 'sell', quantity: 'all' })).filled, 221);
    });
  }

  it('repeats what a thin book leaves, as one order with one trade and one end', async () => {
    await rig.start();
    const orders = rig.account({ id: 'orders', kinds: 'order' });
    const quantity = 2 * level() + 1;
    await rig.enter({ stopLoss: '5%' }, { quantity });
    await rig.bracket({ quantity });
    assert.deepEqual(
      sent().map(({ Type, Validity, LimitPrice }) => [Type, Validity, LimitPrice]),
      Array(3).fill(['Limit', 'FillAndKill', 10.21]),
    );
    const ends = orders.payloads().filter(({ status }) => status !== 'open' && status !== 'partial');
    assert.deepEqual(
      ends.map(({ status, filled }) => [status, filled]),
      [['filled', quantity]],
    );
    assert.equal((await rig.ask('trades')).length, 1);
  });

  it('gives up after five tries, and says how much filled, also to a repeat after a restart', async () => {
    await rig.start();
    const first = await buy(5000);
    assert.deepEqual([first.status, first.quantity, first.filled], ['expired', 5000, 5 * level()]);
    assert.match(first.reason, /did not fill within 2% of 10.01/);
    await rig.start();
    assert.deepEqual([await buy(5000), sent().length], [first, 5]);
  });

  it('does not follow the price out of the band', async () => {
    await rig.start();
    const available = level();
    afterFirstOrder(() => rig.exchange.setPrice(rig.symbol, '10.3'));
    const { status, filled } = await buy(500);
    assert.deepEqual([status, filled, sent().length], ['expired', available, 1]);
  });

  const rivals = {
    'a sale elsewhere': () => rig.sellElsewhere(100),
    'another sale of all': () => rig.connection.place(rig.marketOrder({ side: 'sell', quantity: 'all' })),
    'a close': () => rig.connection.closePosition({ symbol: rig.symbol }),
    'a stop': () => rig.exchange.setPrice(rig.symbol, '9.85'),
  };
  for (const [name, rival] of Object.entries(rivals)) {
    it(`sells no more than is held when ${name} comes between two tries`, async () => {
      rig.exchange.transfer(rig.symbol, '450');
      await rig.start();
      if (name === 'a stop') await rig.act('protect', { symbol: rig.symbol, stopLoss: '1%' });
      const quantity = name === 'a sale elsewhere' ? 'all' : 450;
      // With this the broker takes a sale of what is not held.
      const native = { ShortType: 'ShortSell' };
      const selling = rig.connection.place(rig.marketOrder({ side: 'sell', quantity, native }));
      await rig.until(() => sent().length > 0);
      await rig.clock.advance(100);
      await rig.until(Promise.all([selling, rival()]));
      await rig.clock.advance(3000);
      assert.equal(rig.traded('sell'), 450);
    });
  }

  it('gives the refusal of a further try as the reason', async () => {
    await rig.start();
    afterFirstOrder(() => (rig.faults.refuseOrders = 'No credit'));
    const { status, filled, reason } = await buy(500);
    assert.deepEqual([status, filled], ['expired', level()]);
    assert.match(reason, /^The rest was not placed.*No credit/);
  });

  const stoppers = {
    cancel: () => rig.connection.cancel({ clientOrderId: 'a' }),
    cancelAll: () => rig.connection.cancelAll({ all: true }),
    halt: () => rig.connection.command('halt'),
  };
  for (const [name, stop] of Object.entries(stoppers)) {
    it(`repeats nothing after a ${name}`, async () => {
      await rig.start();
      const buying = rig.connection.place(rig.marketOrder({ quantity: 500, clientOrderId: 'a' }));
      await rig.until(() => sent().length > 0);
      await rig.clock.advance(100);
      await rig.until(Promise.resolve(stop()));
      assert.deepEqual([(await rig.until(buying)).order.filled, sent().length], [level(), 1]);
    });
  }

  for (const fault of ['lose-reply', 'no-reply', 'unknown-code']) {
    it(`buys no more than was asked when each call ends in ${fault}`, async () => {
      await rig.start();
      rig.faults.orderCalls.push(fault, fault, fault);
      const quantity = 2 * level() + 1;
      assert.deepEqual([(await buy(quantity)).filled, rig.traded('buy')], [quantity, quantity]);
    });
  }

  it('sends nothing more while a repeat is in doubt', async () => {
    await rig.start();
    rig.faults.orderCalls.push(undefined, 'lose-request');
    await rig.fails(buy(500), 'unknown', new RegExp(`${level()} had filled`));
    await rig.start();
    await rig.fails(buy(500), 'unknown');
    assert.equal(rig.faults.orderCallCount, 2);
  });

  it('raises the alarm while a try of an entry is in doubt, and lets its bracket be cancelled', async () => {
    await rig.start();
    rig.faults.orderCalls.push(undefined, 'lose-request');
    await rig.fails(buy(500, { stopLoss: '5%' }), 'unknown');
    assert.match((await rig.bracket({ status: 'unprotected' })).reason, /entry may have filled/);
    await rig.act('cancel', { id: 'a' });
    await rig.bracket({ status: 'cancelled' });
  });

  it('ends with what has filled after a power cut between two tries, and a start with a wrong clock', async () => {
    await rig.start();
    rig.account({ id: 'orders', kinds: 'order' });
    const buying = rig.connection.place(rig.marketOrder({ quantity: 500, clientOrderId: 'a', stopLoss: '5%' }));
    await rig.until(() => sent().length > 0);
    await rig.clock.advance(100);
    const journal = rig.file(/^journal-.*jsonl$/);
    const atPowerCut = readFileSync(journal);
    await rig.shut();
    await buying;
    writeFileSync(journal, atPowerCut);
    rig.clock.jump(-3 * 86_400_000);
    await rig.start();
    const orders = rig.account({ id: 'orders', kinds: 'order' });
    await rig.until(() => orders.payloads().some(({ status }) => status === 'expired'));
    const { status, filled } = await buy(500, { stopLoss: '5%' });
    assert.deepEqual([status, filled, sent().length], ['expired', level(), 1]);
    await rig.move(-8, 5000);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
  });

  it('is denied with no price to set the limit by', async () => {
    await rig.start();
    rig.front.setTrading(rig.symbol, false);
    await rig.fails(buy(10), 'denied', /no fresh price.*not trading/);
  });

  it('is limited to the quoted price where the tick is not known', async () => {
    rig.front.market.override(rig.symbol, { TickTable: null });
    await rig.start();
    assert.deepEqual([(await buy(10)).filled, sent()[0].LimitPrice], [10, 10.01]);
  });

  it('closes through a thin book, and answers a repeat with the whole', async () => {
    rig.exchange.transfer(rig.symbol, '1500');
    await rig.start();
    const first = await close({ clientOrderId: 'c' });
    assert.deepEqual([first.status, first.quantity, first.filled, rig.held()], ['filled', 1500, 1500, 0]);
    assert.deepEqual(await close({ clientOrderId: 'c' }), first);
  });

  it('tells how much a close has sold when the price leaves the band, and the rest keeps its stop', async () => {
    rig.exchange.transfer(rig.symbol, '450');
    await rig.start();
    await rig.act('protect', { symbol: rig.symbol, clientOrderId: 'a', stopLoss: '10%' });
    afterFirstOrder(() => rig.exchange.setPrice(rig.symbol, '9.5'));
    const { status, quantity, filled, reason } = await close();
    assert.deepEqual([status, quantity, filled], ['expired', 450, rig.traded('sell')]);
    assert.match(reason, new RegExp(`^${450 - filled} was not sold.*2%`));
    await rig.bracket({ status: 'active', quantity: 450 - filled });
  });

  it('gets a stop out through a thin book, while the price gaps past each limit', async () => {
    rig.exchange.transfer(rig.symbol, '1000');
    await rig.start();
    await rig.act('protect', { symbol: rig.symbol, clientOrderId: 'a', stopLoss: '5%' });
    await rig.clock.advance(3000);
    let gaps = 8;
    rig.exchange.on('order', ({ change }) => {
      if (change === 'new' && gaps-- > 0) rig.market.setPrice(rig.priceAt(-5));
    });
    await rig.move(-20, 30_000);
    assert.deepEqual([rig.held(), rig.traded('sell')], [0, 1000]);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
  });

  it('is sent Market orders only where the connection says so, and no more after a refusal', async () => {
    await rig.start({ marketOrders: true });
    await rig.fails(buy(10), 'rejected', /OrderType.Market/);
    assert.equal((await buy(10)).filled, 10);
    await simulate({ marketOrders: 'taken' });
    await rig.start({ marketOrders: true });
    assert.deepEqual([(await buy(10, { clientOrderId: 'b' })).filled, sent()[0].Type], [10, 'Market']);
  });
});
