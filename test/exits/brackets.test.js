const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { onEachVenue } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };
const near = (actual, expected) => assert.ok(Math.abs(actual / expected - 1) < 0.001, `${actual} is not ${expected}`);

onEachVenue('brackets', (rig, venue) => {
  const holder = venue.heldExits ? 'venue' : 'tickwire';
  const assertFlat = async ({ quantity }) => {
    await rig.clock.advance(60_000);
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
  };

  for (const [percent, reason] of [
    [-8, 'stopLoss'],
    [12, 'takeProfit'],
  ]) {
    it(`leaves by its ${reason}, with what was bought net of fees`, async () => {
      await rig.start();
      const bracket = await rig.enter(BOTH);
      const [fill] = rig.exchange.fills;
      const fee = fill.feeAsset === rig.market.listing.base ? fill.fee : 0;
      assert.deepEqual([bracket.heldBy, bracket.quantity], [holder, big(fill.quantity).minus(fee).toNumber()]);
      near(bracket.stopLoss, fill.price * 0.95);
      near(bracket.takeProfit, fill.price * 1.1);
      await rig.move(percent);
      const { exitPrice, profit } = await rig.bracket({ status: 'closed', exitReason: reason });
      assert.deepEqual([exitPrice, Math.sign(profit)], [Number(rig.exchange.fills.at(-1).price), Math.sign(percent)]);
      await assertFlat(bracket);
    });

    it(`leaves by its ${reason} on paper, with no order call`, async () => {
      await rig.start({ trading: 'paper', paperBalances: `${venue.paperBalances.split(' ')[0]} 10000000` });
      assert.equal((await rig.enter(BOTH)).paper, true);
      await rig.move(percent);
      await rig.bracket({ status: 'closed', exitReason: reason });
      assert.equal(rig.faults.orderCallCount, 0);
    });
  }

  it('trails, never loosens, and keeps its best price across a restart', async () => {
    await rig.start();
    const bracket = await rig.enter({ trailingStop: '5%' });
    await rig.move(20);
    const peak = Number(rig.market.bid[0]);
    await rig.move(-0.5);
    await rig.clock.advance(2000);
    await rig.start();
    await rig.clock.advance(2000);
    assert.ok((await rig.bracket({ status: 'active' })).trailingStop >= peak * 0.95 * 0.9999);
    await rig.move(-5);
    await rig.bracket({ status: 'closed', exitReason: 'trailingStop' });
    await assertFlat(bracket);
  });

  it('trails only from trailAfter, with the stop-loss until then', async () => {
    await rig.start();
    const bracket = await rig.enter({ stopLoss: '8%', trailingStop: '2%', trailAfter: '5%' });
    await rig.move(4);
    await rig.move(-5);
    await rig.clock.advance(10_000);
    await rig.bracket({ status: 'active', trailingStop: null });
    await rig.move(8);
    await rig.move(-3);
    await rig.bracket({ status: 'closed', exitReason: 'trailingStop' });
    await assertFlat(bracket);
  });

  it('covers an entry that fills in part, and cancels its rest when the stop fires', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', stopLoss: '1%' }));
    await rig.bracket({ status: 'waiting', quantity: 0 });
    const [entry] = rig.exchange.openOrders();
    rig.exchange.fill(entry.id, big(entry.quantity).div(2).toFixed());
    near((await rig.bracket({ status: 'active', heldBy: holder })).quantity, entry.quantity * 0.4998);
    await rig.move(-6);
    const bracket = await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    await assertFlat(bracket);
  });

  it('keeps the exits of what has filled when the entry is cancelled', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', ...BOTH }));
    const [entry] = rig.exchange.openOrders();
    rig.exchange.fill(entry.id, big(entry.quantity).div(2).toFixed());
    await rig.act('cancel', { clientOrderId: 'a' });
    await rig.clock.advance(10_000);
    await rig.bracket({ status: 'active', heldBy: holder });
  });

  it('acts on a price that was passed while it was off, and passes halt and the limits', async () => {
    await rig.start();
    const bracket = await rig.enter(BOTH);
    rig.connection.command('halt');
    await rig.shut();
    await rig.clock.advance(5000);
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-9));
    await rig.open({ maxDailyValue: 0, maxOrderValue: 0, maxOrdersPerMinute: 0 });
    rig.connection.resumeExits();
    await assertFlat(bracket);
    assert.deepEqual(
      (await rig.ask('brackets')).map(({ status, exitReason }) => [status, exitReason]),
      [['closed', 'stopLoss']],
    );
  });

  it('is left alone by cancelAll, unless that names the exits', async () => {
    await rig.start();
    await rig.enter(BOTH);
    const legs = rig.exchange.openOrders();
    await rig.act('place', rig.restingOrder());
    assert.equal((await rig.act('cancelAll', { symbol: rig.symbol })).length, 1);
    await rig.clock.advance(10_000);
    assert.deepEqual(rig.exchange.openOrders(), legs);
    await rig.act('cancelAll', { all: true, exits: true });
    await rig.bracket({ status: 'cancelled' });
    await rig.move(-9);
    await assertFlat({ quantity: 0 });
  });

  it('takes new exits, also as it was emitted, and ends on a cancel without selling', async () => {
    await rig.start();
    const first = await rig.enter(BOTH);
    const { bracket } = await rig.act('amend', { ...first, stopLoss: '2%' });
    near(bracket.stopLoss, first.entryPrice * 0.98);
    assert.deepEqual([bracket.takeProfit, bracket.heldBy], [first.takeProfit, holder]);
    const stops = rig.exchange.openOrders().filter((order) => order.stopPrice && !order.takeProfit);
    assert.deepEqual(
      stops.map(({ stopPrice }) => Number(stopPrice)),
      venue.heldExits ? [bracket.stopLoss] : [],
    );
    await rig.fails(rig.act('amend', { id: 'a', stopLoss: rig.priceAt(1) }), 'denied', /must be below/);
    await rig.fails(rig.act('cancel', { clientOrderId: 'a' }), 'rejected', /Its exits stay/);
    assert.equal((await rig.act('cancel', bracket)).bracket.status, 'cancelled');
    await rig.move(-9);
    await assertFlat({ quantity: 0 });
  });

  it('shrinks on a close of a part, and ends on a close of the rest', async () => {
    await rig.start();
    const bracket = await rig.enter(BOTH);
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a', quantity: '50%' });
    await rig.clock.advance(10_000);
    near((await rig.bracket({ status: 'active', heldBy: holder })).quantity, bracket.quantity / 2);
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    await assertFlat(bracket);
  });

  it('puts the exits back if the close is refused', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.fails(rig.act('closePosition', { symbol: rig.symbol, quantity: '0.000000001' }), 'denied');
    await rig.clock.advance(10_000);
    await rig.bracket({ status: 'active', heldBy: holder });
  });

  it("keeps two brackets from taking each other's quantity", async () => {
    await rig.start();
    const tight = await rig.enter({ stopLoss: '2%' });
    const wide = await rig.enter({ stopLoss: '10%' }, { clientOrderId: 'b' });
    await rig.move(-4);
    await rig.bracket({ status: 'closed' });
    await rig.clock.advance(60_000);
    await rig.bracket({ status: 'active', quantity: wide.quantity }, 'b');
    assert.equal(rig.traded('sell'), tight.quantity);
    await rig.move(-10);
    await assertFlat({ quantity: Number((tight.quantity + wide.quantity).toFixed(8)) });
  });

  it('protects a holding that exists, once', async () => {
    await rig.start();
    await rig.act('place', rig.marketOrder());
    const request = { symbol: rig.symbol, quantity: big(rig.quantity()).div(2).toFixed(), clientOrderId: 'a', ...BOTH };
    const { bracket } = await rig.act('protect', request);
    assert.deepEqual([bracket.status, bracket.quantity], ['active', Number(request.quantity)]);
    assert.equal((await rig.act('protect', request)).duplicate, true);
    await rig.fails(
      rig.act('protect', { ...request, clientOrderId: 'b', quantity: 1e9 }),
      'denied',
      /can be protected, not 1000000000/,
    );
    await rig.move(-8);
    await assertFlat(bracket);
  });

  it('denies exits that cannot work before the entry goes out', async () => {
    await rig.start();
    const faults = [
      [{ stopLoss: rig.priceAt(1) }, /must be below/],
      [{ takeProfit: rig.priceAt(-1) }, /must be above/],
      [{ stopLoss: '100%' }, /never be reached/],
      [{ stopLoss: '-5%' }, /no sign/],
      [{ trailingStop: rig.priceAt(-5) }, /not a price/],
      [{ stopLoss: '5%', trailAfter: '2%' }, /trailAfter/],
      [{ stopLoss: '5%', reduceOnly: true }, /nothing for exits/],
    ];
    for (const [exits, words] of faults) await rig.fails(rig.act('place', rig.marketOrder(exits)), 'denied', words);
    assert.deepEqual([rig.faults.orderCallCount, await rig.ask('brackets')], [0, []]);
  });
});
