const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { big } = require('../../dist/src/model/decimal');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

describe('exits on Binance', () => {
  const rig = useExitRig('binance');

  it('works with Node-RED off', async () => {
    await rig.start();
    await rig.enter({ ...BOTH, quantity: undefined, value: 100 });
    await rig.shut();
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-6));
    assert.deepEqual([rig.traded('sell') > 0, rig.exchange.openOrders()], [true, []]);
  });

  it('denies an entry whose exit would be too small at its stop', async () => {
    await rig.start();
    await rig.fails(
      rig.act('place', rig.marketOrder({ quantity: undefined, value: 5.3, stopLoss: '10%' })),
      'denied',
      /too small/,
    );
    await rig.fails(rig.act('place', rig.marketOrder({ stopLoss: 5 })), 'denied', /write 5%/);
    await rig.fails(rig.act('place', rig.marketOrder({ stopLoss: '61.750' })), 'denied', /61750/);
    await rig.fails(rig.act('place', rig.marketOrder({ side: 'sell', stopLoss: '5%' })), 'denied', /protect/);
  });

  it('brings the stop back when the target has filled in part', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    rig.exchange.fill(rig.exchange.openOrders().find(({ stopPrice }) => !stopPrice).id, '0.01');
    await rig.clock.advance(5000);
    const rest = big(quantity).minus('0.01').toFixed();
    assert.deepEqual(
      rig.exchange.openOrders().map((order) => order.quantity),
      [rest, rest],
    );
  });

  it('watches the sixth stop of a symbol', async () => {
    await rig.start();
    const holders = [];
    for (const clientOrderId of 'abcdef') holders.push((await rig.enter(BOTH, { clientOrderId })).heldBy);
    assert.deepEqual(holders, [...Array(5).fill('venue'), 'tickwire']);
    await rig.move(-6);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' }, 'f');
  });

  it('does not put back what a person has cancelled, and watches the stop instead', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    rig.exchange.cancel(rig.exchange.openOrders()[0].id);
    assert.match((await rig.bracket({ status: 'unprotected', heldBy: 'tickwire' })).reason, /cancelled its stop/);
    await rig.clock.advance(120_000);
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [0, []]);
    await rig.move(-6);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.traded('sell'), quantity);
  });

  it('does not sell after a person has cancelled the exits and sold, while it was off', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    await rig.shut();
    rig.exchange.cancel(rig.exchange.openOrders()[0].id);
    rig.sellElsewhere(quantity);
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-6));
    await rig.start();
    await rig.clock.advance(120_000);
    assert.match((await rig.bracket({ status: 'unprotected' })).reason, /sells nothing/);
    assert.equal(rig.traded('sell'), quantity);
  });

  it('is spared by a cancelAll that comes right at the start', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.open();
    await rig.act('cancelAll', { symbol: rig.symbol });
    assert.equal(rig.exchange.openOrders().length, 2);
  });

  it('closes the share that is asked of an emitted bracket, and never more than it covers', async () => {
    await rig.start();
    const bracket = await rig.enter(BOTH);
    await rig.act('closePosition', { ...bracket, quantity: '50%' });
    assert.equal(rig.traded('sell'), bracket.quantity / 2);
    await rig.act('closePosition', bracket);
    assert.equal(rig.traded('sell'), bracket.quantity);
  });

  it('reports a rest that is too small to sell, and closes', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    rig.exchange.fill(
      rig.exchange.openOrders().find(({ stopPrice }) => !stopPrice).id,
      big(quantity).minus('0.00002').toFixed(),
    );
    assert.match(
      (await rig.bracket({ status: 'closed', exitReason: 'takeProfit' })).reason,
      /0.00002 of BTCUSDT is left/,
    );
    assert.deepEqual(rig.exchange.openOrders(), []);
  });

  it('moves a resting stop behind a trail at most once a minute', async () => {
    await rig.start();
    assert.equal((await rig.enter({ trailingStop: '2000' })).heldBy, 'mixed');
    const calls = rig.faults.orderCallCount;
    for (let second = 0; second < 90; second += 5) {
      await rig.move(0.1, 5000);
    }
    assert.equal(rig.faults.orderCallCount - calls, 2);
  });

  it('warns when trading is switched away from the brackets', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.start({ trading: 'paper' });
    assert.match(rig.heard('notice').at(-1).message, /open brackets on BTCUSDT/);
  });
});

for (const venue of ['saxo', 'roxom', 'zenith']) {
  describe(`exits of a position on ${venue}`, () => {
    const rig = useExitRig(venue);

    it('shrink and end as other hands close it, and open nothing', async () => {
      await rig.start();
      const { quantity } = await rig.enter(BOTH);
      rig.sellElsewhere(quantity / 2);
      await rig.bracket({ status: 'active', quantity: quantity / 2 });
      rig.sellElsewhere(quantity / 2);
      await rig.bracket({ status: 'closed', exitReason: 'close' });
      await rig.move(-9);
      await rig.clock.advance(60_000);
      assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
    });

    it('do not take over a new position after a restart, once their own was sold', async () => {
      await rig.start();
      const { quantity } = await rig.enter({ stopLoss: '2%' });
      rig.sellElsewhere(quantity);
      await rig.clock.advance(6000);
      await rig.start();
      await rig.enter({ stopLoss: '10%' }, { clientOrderId: 'b' });
      await rig.move(-5, 60_000);
      const [first] = await rig.ask('brackets');
      assert.deepEqual([first.status, first.exitReason], ['closed', 'close']);
      await rig.bracket({ status: 'active', quantity }, 'b');
    });

    if (venue === 'zenith') return;
    it('buy a short back', async () => {
      await rig.start();
      const bracket = await rig.enter(BOTH, { side: 'sell' });
      assert.ok(bracket.stopLoss > bracket.entryPrice && bracket.takeProfit < bracket.entryPrice);
      await rig.move(7);
      assert.ok((await rig.bracket({ status: 'closed', exitReason: 'stopLoss' })).profit < 0);
      assert.equal(rig.traded('buy'), bracket.quantity);
    });
  });
}

describe('exits in a closed market', () => {
  const rig = useExitRig('saxo');

  it('takes away a stop that an amendment has widened', async () => {
    await rig.start();
    await rig.enter(BOTH);
    rig.front.setTrading(rig.symbol, false);
    await rig.clock.advance(2000);
    const { bracket } = await rig.act('amend', { id: 'a', stopLoss: '20%', takeProfit: 'none' });
    assert.deepEqual(
      rig.exchange.openOrders().map(({ stopPrice }) => Number(stopPrice)),
      [bracket.stopLoss],
    );
  });
});

describe('watched exits', () => {
  const rig = useExitRig('zenith');

  it('are unprotected in an outage, loudly, and act on the first fresh quote after it', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    rig.faults.refuseWith = 503;
    rig.simulator.server.dropSockets();
    await rig.bracket({ status: 'unprotected' });
    assert.equal(rig.heard('unprotected').length, 1);
    await rig.move(-7);
    rig.faults.refuseWith = null;
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.traded('sell'), quantity);
  });

  it('send no second exit while the first may be live', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    rig.faults.orderCalls.push('fail-before');
    await rig.move(-7);
    assert.match((await rig.bracket({ status: 'unprotected' })).reason, /"release"/);
    await rig.clock.advance(300_000);
    assert.equal(rig.faults.orderCallCount, 2);
    rig.connection.command('release');
    await rig.bracket({ status: 'closed' });
    assert.equal(rig.traded('sell'), quantity);
  });

  it('write a moving trail to the disk at most once a second', async () => {
    await rig.start();
    await rig.enter({ trailingStop: '5%' });
    for (let step = 0; step < 30; step++) await rig.move(0.1, 100);
    await rig.shut();
    const text = readFileSync(rig.file(/\.jsonl$/), 'utf8');
    const writes = text.match(/"event":"trail"/g).length;
    assert.ok(writes >= 2 && writes <= 4, `${writes} writes in 3 s`);
  });
});
