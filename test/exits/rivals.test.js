// The stop wins: no other order of Tickwire's takes it away or stands in its path.
const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { onEachVenue, useExitRig } = require('./rig');

const STOP = { stopLoss: '5%' };

onEachVenue('a limit sale beside a stop', (rig, venue) => {
  /** With nothing else in the account, so that the sale takes from the bracket. */
  async function enterAndOffer(share, more) {
    await rig.simulate(venue.id === 'binance' ? { balances: { USDT: '100000' } } : {});
    // A resting stop locks its coins, so that no sale can rest beside it.
    if (venue.id === 'binance') rig.front.withholdExits(rig.symbol);
    await rig.start();
    const bracket = await rig.enter(STOP);
    const quantity = big(rig.quantity()).times(share).toFixed();
    await rig.act('place', rig.restingOrder({ side: 'sell', quantity, price: rig.priceAt(4), ...more }));
    await rig.clock.advance(90_000);
    return bracket;
  }

  it('leaves the stop as it is, which cancels that order and sells all when it fires', async () => {
    const { quantity, heldBy } = await enterAndOffer(0.5);
    await rig.bracket({ status: 'active', heldBy, quantity });
    assert.deepEqual(rig.stops(), heldBy === 'venue' ? [quantity] : []);
    await rig.move(-10, 30_000);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders(), rig.heard('unprotected')], [quantity, [], []]);
  });

  it('shrinks the stop by what that order sells', async () => {
    const { quantity } = await enterAndOffer(0.5);
    await rig.move(5, 30_000);
    const rest = big(quantity).minus(rig.traded('sell')).toNumber();
    await rig.bracket({ status: 'active', quantity: rest });
    await rig.move(-12, 30_000);
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
  });

  it('is cancelled by a close, which leaves the account flat', async () => {
    const { quantity } = await enterAndOffer(0.7);
    await rig.act('closePosition', { symbol: rig.symbol });
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
  });
});

describe('orders that a stop does not need to cancel', () => {
  const rig = useExitRig('zenith');

  it('stay', async () => {
    await rig.start();
    await rig.act('place', rig.marketOrder({ quantity: 100 }));
    const { quantity } = await rig.enter(STOP);
    for (const size of [80, 50])
      await rig.act('place', rig.restingOrder({ side: 'sell', quantity: size, price: rig.priceAt(4) }));
    await rig.move(-10, 30_000);
    assert.deepEqual(
      [rig.traded('sell'), rig.exchange.openOrders().map((order) => order.quantity)],
      [quantity, ['80']],
    );
  });

  it("are a person's, which deny a close that they stand in the way of, and raise the alarm", async () => {
    await rig.start();
    await rig.enter(STOP, { quantity: 100 });
    rig.exchange.place({
      ...rig.restingOrder({ side: 'sell', quantity: '70', price: rig.priceAt(4) }),
      timeInForce: 'gtc',
    });
    assert.match((await rig.bracket({ status: 'unprotected' })).reason, /another program/);
    await rig.fails(
      rig.act('closePosition', { symbol: rig.symbol }),
      'denied',
      /70 of .* is tied up.*the 30 that is free/,
    );
    await rig.move(-10, 30_000);
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders().length], [30, 1]);
    rig.exchange.cancelOrders(rig.symbol);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.traded('sell'), 100);
  });
});

describe('a sale through another symbol beside a watched stop', () => {
  const rig = useExitRig('binance');

  it('is cancelled when the stop fires', async () => {
    await rig.simulate({ balances: { USDT: '100000' } });
    rig.front.withholdExits('ETHUSDT');
    await rig.start();
    const { quantity } = await rig.enter(STOP, { symbol: 'ETHUSDT', quantity: 1 });
    await rig.act(
      'place',
      rig.restingOrder({ symbol: 'ETHBTC', side: 'sell', quantity: 0.5, price: rig.priceAt(4, 'ETHBTC') }),
    );
    rig.exchange.setPrice('ETHUSDT', rig.priceAt(-10, 'ETHUSDT'));
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
  });
});

describe('entries on both sides of EURUSD', () => {
  const rig = useExitRig('saxo');

  async function placeBoth() {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', price: 1.08, stopLoss: '1%' }));
    await rig.act('place', rig.restingOrder({ clientOrderId: 'b', side: 'sell', price: 1.1, stopLoss: '1%' }));
    rig.exchange.setPrice(rig.symbol, '1.079');
    return rig.bracket({ status: 'active', heldBy: 'venue' });
  }

  it('give the one that fills its stop, also when that is tightened', async () => {
    const { quantity } = await placeBoth();
    assert.deepEqual(rig.stops(), [quantity]);
    const { bracket } = await rig.act('amend', { id: 'a', stopLoss: '0.5%' });
    assert.deepEqual([bracket.heldBy, rig.stops('stopPrice')], ['venue', [bracket.stopLoss]]);
  });

  it('leave the other entry alone when that stop fires', async () => {
    await placeBoth();
    rig.exchange.setPrice(rig.symbol, '1.06');
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    rig.exchange.setPrice(rig.symbol, '1.101');
    await rig.bracket({ status: 'active', heldBy: 'venue' }, 'b');
  });

  it('end both, with nothing resting, when the second closes the first', async () => {
    await placeBoth();
    rig.exchange.setPrice(rig.symbol, '1.101');
    assert.ok((await rig.bracket({ status: 'closed' })).profit > 0);
    assert.match((await rig.bracket({ status: 'cancelled' }, 'b')).reason, /other side/);
    assert.deepEqual(rig.exchange.openOrders(), []);
  });
});

onEachVenue('a plain sale', (rig) => {
  it('closes the oldest trade, and ends its bracket', async () => {
    await rig.start();
    const first = await rig.enter(STOP);
    const second = await rig.enter(STOP, { clientOrderId: 'b' });
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: first.quantity }));
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    await rig.clock.advance(60_000);
    await rig.bracket({ status: 'active', quantity: second.quantity }, 'b');
    await rig.move(-10, 30_000);
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [2 * first.quantity, []]);
  });
});

for (const venue of ['binance', 'saxo', 'roxom']) {
  describe(`the cancel of one exit by its order id on ${venue}`, () => {
    const rig = useExitRig(venue);
    const cancel = async (isMeant) => {
      await rig.start();
      const bracket = await rig.enter({ ...STOP, takeProfit: '10%' });
      const { id } = (await rig.ask('orders')).find(isMeant);
      assert.equal((await rig.act('cancel', { id })).status, 'cancelled');
      await rig.clock.advance(10_000);
      return bracket;
    };

    it('leaves the stop alone at the venue, if it was the target', async () => {
      const { quantity, stopLoss } = await cancel(({ type }) => type !== 'stop');
      await rig.bracket({ status: 'active', heldBy: 'venue', stopLoss, takeProfit: null });
      assert.deepEqual([rig.stops(), rig.exchange.openOrders().length], [[quantity], 1]);
    });

    it('leaves the target, with no alarm, if it was the stop', async () => {
      const { takeProfit } = await cancel(({ type }) => type === 'stop');
      await rig.bracket({ status: 'active', stopLoss: null, takeProfit });
      await rig.move(-10, 30_000);
      assert.deepEqual([rig.traded('sell'), rig.heard('unprotected')], [0, []]);
    });
  });
}
