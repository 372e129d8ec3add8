const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

describe('brackets that follow one another', () => {
  const rig = useExitRig('saxo');

  it('end the old one, not the new, when a flow sells and buys again at once', async () => {
    await rig.start();
    const { quantity } = await rig.enter({ stopLoss: '2%' });
    await rig.act('place', rig.marketOrder({ side: 'sell' }));
    await rig.act('place', rig.marketOrder({ clientOrderId: 'b', stopLoss: '10%' }));
    await rig.bracket({ status: 'closed' });
    const { stopLoss } = await rig.bracket({ status: 'active', heldBy: 'venue', quantity }, 'b');
    assert.deepEqual(
      rig.exchange.openOrders().map(({ stopPrice }) => Number(stopPrice)),
      [stopLoss],
    );
  });

  it('turn a long into a short right after the close', async () => {
    await rig.start();
    await rig.enter({ stopLoss: '2%' });
    await rig.act('closePosition', { symbol: rig.symbol });
    await rig.enter({ stopLoss: '2%' }, { clientOrderId: 'b', side: 'sell' });
  });
});

describe('brackets on a coin', () => {
  const rig = useExitRig('binance');

  it('stay when coins with no exits are closed through another symbol', async () => {
    await rig.start();
    await rig.act('protect', { symbol: 'ETHUSDT', quantity: 1, clientOrderId: 'a', stopLoss: '5%' });
    await rig.act('closePosition', { symbol: 'ETHBTC', quantity: 1 });
    await rig.clock.advance(5000);
    await rig.bracket({ status: 'active', quantity: 1, profit: null });
  });

  it('end, and name the rest, when the entry has left too little to sell', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', stopLoss: '5%' }));
    rig.exchange.fill(rig.exchange.openOrders()[0].id, '0.00003');
    await rig.act('cancel', { clientOrderId: 'a' });
    assert.match((await rig.bracket({ status: 'closed' })).reason, /too little/);
  });
});

for (const venue of ['saxo', 'roxom', 'zenith']) {
  describe(`close with an id, just after a sale by hand at ${venue}`, () => {
    const rig = useExitRig(venue);
    const close = (id) => rig.act('closePosition', { symbol: rig.symbol, id });

    async function enterAndSell(ids, lots) {
      await rig.start();
      for (const clientOrderId of ids) await rig.enter({ stopLoss: '4%' }, { clientOrderId });
      await rig.clock.advance(20_000);
      const quantity = rig.quantity(rig.symbol, 0.2 * lots);
      rig.exchange.place({ symbol: rig.symbol, side: 'sell', type: 'market', quantity, timeInForce: 'gtc' });
      await rig.clock.advance(50);
      return Number(quantity);
    }

    it("sells nothing of another bracket's", async () => {
      const sold = await enterAndSell(['a', 'b'], 1);
      await rig.fails(close('a'), 'denied', /has left the account/);
      assert.equal(rig.traded('sell'), sold);
    });

    it('closes the bracket that is left', async () => {
      await enterAndSell(['a', 'b'], 1);
      await close('b');
      await rig.clock.advance(30_000);
      assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [rig.traded('buy'), []]);
    });

    if (venue === 'zenith') return;
    it('leaves alone a short that the sale has opened', async () => {
      await enterAndSell(['a'], 3);
      await rig.fails(close('a'), 'denied', /has left the account/);
      assert.equal(rig.traded('buy'), Number(rig.quantity()));
    });
  });
}

describe('a bracket whose only exit is a resting take-profit', () => {
  const rig = useExitRig('binance');

  for (const percent of [1, 20]) {
    it(`moves it at once when it is amended from 10% to ${percent}%`, async () => {
      await rig.start();
      await rig.enter({ takeProfit: '10%' });
      await rig.bracket({ heldBy: 'venue' });
      const takeProfit = rig.priceAt(percent);
      await rig.act('amend', { id: 'a', takeProfit });
      await rig.clock.advance(1000);
      assert.deepEqual(
        rig.exchange.openOrders().map(({ price }) => Number(price)),
        [Number(takeProfit)],
      );
    });
  }
});
