const assert = require('node:assert/strict');
const { onEachVenue, useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

onEachVenue('close', (rig) => {
  const close = (more) => rig.act('closePosition', { symbol: rig.symbol, ...more });

  it('is denied while the same close may be live', async () => {
    await rig.simulate();
    rig.buyElsewhere(rig.quantity(rig.symbol, 0.6));
    await rig.start();
    const quantity = rig.quantity();
    rig.faults.orderCalls.push('lose-reply');
    Object.assign(rig.faults, { dropEvents: true });
    rig.exchange.once('order', () => (rig.faults.failQueries = true));
    await rig.fails(close({ quantity }), 'unknown');
    await rig.fails(close({ quantity }), 'denied', /identical order/);
    assert.equal(rig.traded('sell'), Number(quantity));
  });

  it('of a part is bounded by maxOrdersPerMinute, apart from entries, and of all is not', async () => {
    await rig.start({ maxOrdersPerMinute: 2 });
    await rig.enter(BOTH);
    await rig.act('place', rig.marketOrder());
    const part = { quantity: rig.quantity(rig.symbol, 0.02) };
    await close(part);
    await close(part);
    await rig.clock.advance(5000);
    const [legs, calls] = [rig.exchange.openOrders(), rig.faults.orderCallCount];
    const { cause } = await rig.fails(close(part), 'denied', /maxOrdersPerMinute \(2\) is used up by closes/);
    assert.deepEqual(
      [cause.limit, rig.exchange.openOrders(), rig.faults.orderCallCount],
      ['maxOrdersPerMinute', legs, calls],
    );
    await rig.start({ maxOrdersPerMinute: 2 });
    await rig.fails(close(part), 'denied', /maxOrdersPerMinute/);
    await close({ id: 'a' });
    await rig.bracket({ status: 'closed', exitReason: 'close' });
  });

  it('sells what Tickwire has bought of a symbol that has left allowedSymbols, and no more', async () => {
    await rig.simulate();
    rig.buyElsewhere(rig.quantity());
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    await rig.start({ allowedSymbols: rig.otherSymbol });
    await close();
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    await rig.fails(close(), 'denied', /allowedSymbols/);
    assert.equal(rig.traded('sell'), quantity);
  });

  it('closes the one trade that it names', async () => {
    await rig.start();
    for (const clientOrderId of ['first', 'second']) await rig.act('place', rig.marketOrder({ clientOrderId }));
    await rig.clock.advance(2000);
    await close((await rig.ask('trades'))[1]);
    await rig.clock.advance(2000);
    const rows = (await rig.ask('trades')).map(({ id, status, exitReason }) => [id, status, exitReason]);
    assert.deepEqual(rows.sort(), [
      ['first', 'open', null],
      ['second', 'closed', 'close'],
    ]);
  });
});

describe('a loop of closes', () => {
  const rig = useExitRig('binance');

  it('does not hold a stop up', async () => {
    await rig.simulate();
    rig.front.withholdExits(rig.symbol);
    await rig.start({ maxOrdersPerMinute: 1000 });
    await rig.enter(BOTH);
    for (let count = 0; count < 185; count++) {
      await rig.act('closePosition', { symbol: 'ETHUSDT', quantity: 0.01 });
      await rig.clock.advance(250);
    }
    await rig.move(-8, 1000);
    assert.equal(rig.seen.payloads().at(-1).status, 'closed');
  });
});

describe('a pair that takes no orders', () => {
  const rig = useExitRig('binance');

  async function enterAndHalt() {
    await rig.start();
    await rig.enter(BOTH);
    rig.front.setSymbolStatus(rig.symbol, 'CANCEL_ONLY');
    return rig.exchange.openOrders();
  }

  for (const waitMs of [0, 120_000]) {
    it(`denies a close before the exits are cancelled, ${waitMs / 1000} s later`, async () => {
      const legs = await enterAndHalt();
      await rig.clock.advance(waitMs);
      await rig.fails(rig.act('closePosition', { symbol: rig.symbol }), 'denied');
      assert.deepEqual(rig.exchange.openOrders(), legs);
    });
  }

  it('keeps the old stop through an amendment, and through the cancel of the target', async () => {
    const legs = await enterAndHalt();
    await rig.clock.advance(120_000);
    assert.equal((await rig.act('amend', { id: 'a', stopLoss: '4%' })).bracket.heldBy, 'mixed');
    const { id } = (await rig.ask('orders')).find(({ type }) => type === 'limit');
    await rig.fails(rig.act('cancel', { id }), 'denied', /cancel the stop too/);
    assert.deepEqual(rig.exchange.openOrders(), legs);
  });
});

describe('an amendment during a halt', () => {
  const rig = useExitRig('binance');

  it('may tighten a stop or change a target, and may not loosen or remove a stop', async () => {
    await rig.start();
    await rig.enter({ ...BOTH, trailingStop: '4%' });
    await rig.enter({ takeProfit: '10%', trailingStop: '2%', trailAfter: '5%' }, { clientOrderId: 'b' });
    rig.connection.command('halt');
    const loosening = [
      { id: 'a', stopLoss: 'none', trailingStop: 'none' },
      { id: 'a', stopLoss: 'none' },
      { id: 'a', stopLoss: '20%' },
      { id: 'a', trailingStop: '4.5%' },
      { id: 'b', trailingStop: 'none' },
      { id: 'b', trailingStop: '3%' },
      { id: 'b', trailAfter: '8%' },
    ];
    for (const request of loosening) await rig.fails(rig.act('amend', request), 'denied', /halted/);
    for (const change of [{ stopLoss: '2%' }, { takeProfit: 'none' }]) await rig.act('amend', { id: 'a', ...change });
  });
});

onEachVenue('a holding above the cap of a market order', (rig, venue) => {
  async function enter() {
    await rig.simulate();
    // Saxo and Zenith state no cap.
    const cap = { binance: { maxMarketQuantity: '0.007' }, roxom: { maxMarketValue: '0.5' } }[venue.id];
    rig.exchange.changeRules(rig.symbol, cap);
    await rig.start();
    const quantity = venue.id === 'roxom' ? 20 : rig.quantity();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', quantity, ...BOTH }));
    rig.exchange.fill(rig.exchange.openOrders()[0].id);
    return rig.bracket({ status: 'active' });
  }
  if (!['binance', 'roxom'].includes(venue.id)) return;

  it('leaves in pieces at its stop', async () => {
    const { quantity } = await enter();
    await rig.move(-8, 30_000);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.traded('sell'), quantity);
  });

  it('leaves in pieces on a close, which answers as one order', async () => {
    const { quantity } = await enter();
    assert.equal((await rig.act('closePosition', { symbol: rig.symbol, id: 'a' })).quantity, quantity);
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    assert.equal(rig.traded('sell'), quantity);
  });
});

describe('a symbol that takes no market orders', () => {
  const rig = useExitRig('binance');

  async function enter() {
    await rig.simulate();
    rig.front.withholdExits(rig.symbol);
    rig.exchange.changeRules(rig.symbol, { marketOrders: false });
    await rig.start();
    return rig.enter(BOTH, { type: 'limit', price: rig.priceAt(0.1) });
  }

  it('leaves at its stop by a limit order', async () => {
    const { quantity } = await enter();
    await rig.move(-8);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
  });

  it('is closed by a limit order', async () => {
    const { quantity } = await enter();
    const { type, filled } = await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    assert.deepEqual([type, filled], ['limit', quantity]);
  });
});
