// A stop that the venue holds: when it is left to the venue, and what happens when it goes or fails.
const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '3%', takeProfit: '10%' };
const SHARE = 'MSFT:xnas';

for (const [venue, symbol] of [['binance'], ['roxom'], ['saxo', SHARE]]) {
  describe(`a stop that rests at ${venue}`, () => {
    const rig = useExitRig(venue, symbol);
    const enter = async () => {
      await rig.simulate();
      rig.front.setTradeLevel?.('FullTradingAndChat');
      await rig.start();
      const bracket = await rig.enter(BOTH);
      await rig.clock.advance(20_000);
      return bracket;
    };

    it('stays while only the bid is through it', async () => {
      await enter();
      const [legs, bid] = [rig.exchange.openOrders(), rig.market.bid[0]];
      rig.exchange.setQuote(rig.symbol, rig.priceAt(-7));
      await rig.clock.advance(120_000);
      rig.exchange.setQuote(rig.symbol, bid);
      await rig.clock.advance(5000);
      await rig.bracket({ status: 'active', heldBy: 'venue' });
      assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [0, legs]);
    });

    it('is overridden when trades go through it and the venue does nothing', async () => {
      const { quantity } = await enter();
      rig.exchange.stuckStops.add(rig.symbol);
      await rig.move(-7, 4000);
      assert.equal(rig.traded('sell'), 0);
      await rig.clock.advance(20_000);
      await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
      assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [quantity, []]);
    });

    for (const [fate, lose] of Object.entries({
      cancels: () => rig.exchange.cancelOrders(rig.symbol),
      forgets: () => {
        rig.exchange.forgetOrders();
        rig.simulator.server.dropSockets();
      },
    })) {
      const loseStop = async () => {
        const bracket = await enter();
        lose();
        await rig.until(() => rig.heard('unprotected').length > 0, 10_000);
        await rig.bracket({ status: 'unprotected', heldBy: 'tickwire' });
        return bracket;
      };

      it(`is watched, with an alarm, once the venue ${fate} it`, async () => {
        const { quantity } = await loseStop();
        await rig.move(-7);
        await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
        assert.equal(rig.traded('sell'), quantity);
      });

      it(`sells nothing once the venue ${fate} it and the holding changes`, async () => {
        const { quantity } = await loseStop();
        rig.exchange.transfer(rig.symbol, String(-quantity / 2));
        await rig.move(-7, 120_000);
        assert.match((await rig.bracket({ status: 'unprotected' })).reason, /sells nothing/);
        assert.equal(rig.traded('sell'), 0);
      });

      it(`is put back by release after the venue ${fate} it`, async () => {
        const { quantity } = await loseStop();
        rig.connection.command('release');
        await rig.bracket({ status: 'active', heldBy: 'venue', reason: null });
        assert.deepEqual(rig.stops(), [quantity]);
      });

      it(`can be closed at once when the venue ${fate} it`, async () => {
        const { quantity } = await loseStop();
        await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
        await rig.bracket({ status: 'closed', exitReason: 'close' });
        assert.equal(rig.traded('sell'), quantity);
      });

      it(`can be ended at once when the venue ${fate} it`, async () => {
        await loseStop();
        const askedAt = rig.clock.elapsed();
        assert.equal((await rig.act('cancel', { id: 'a' })).bracket.status, 'cancelled');
        assert.ok(rig.clock.elapsed() - askedAt < 1000);
      });
    }

    it('is found gone at the start, when the venue has been wiped meanwhile', async () => {
      await enter();
      await rig.shut();
      await rig.simulate();
      await rig.start();
      await rig.until(() => rig.heard('unprotected').length > 0, 10_000);
      assert.equal((await rig.act('cancel', { id: 'a' })).bracket.status, 'cancelled');
      assert.equal(rig.exchange.orders.size, 0);
    });
  });
}

describe('a stop that rests at Saxo after hours', () => {
  const rig = useExitRig('saxo', SHARE);

  it('stays, although the share trades through it', async () => {
    await rig.simulate();
    rig.front.setTradeLevel('FullTradingAndChat');
    await rig.start();
    await rig.enter(BOTH);
    await rig.bracket({ heldBy: 'venue' });
    const legs = rig.exchange.openOrders();
    rig.exchange.outOfHours.add(rig.symbol);
    await rig.move(-7, 120_000);
    assert.deepEqual([rig.faults.orderCallCount, rig.exchange.openOrders()], [2, legs]);
  });
});

for (const trading of ['venue', 'paper']) {
  describe(`on ${trading}`, () => {
    describe('a 5% trail on Saxo, which trails by a distance', () => {
      const rig = useExitRig('saxo');

      it('stays 5% behind the best price', async () => {
        await rig.start({ trading, paperBalances: 'USD 10000000' });
        await rig.enter({ trailingStop: '5%' });
        await rig.move(50, 5000);
        await rig.move(-4, 30_000);
        await rig.bracket({ status: 'active', heldBy: 'venue' });
        await rig.move(-1.2, 5000);
        await rig.bracket({ status: 'closed', exitReason: 'trailingStop' });
      });
    });

    describe("Binance's sixth stop", () => {
      const rig = useExitRig('binance');

      it('is watched, and rests once another has gone', async () => {
        await rig.start({ trading, paperBalances: 'USDT 10000000' });
        const holders = [];
        for (const clientOrderId of 'abcdef') holders.push((await rig.enter(BOTH, { clientOrderId })).heldBy);
        assert.deepEqual(holders, [...Array(5).fill('venue'), 'tickwire']);
        await rig.act('cancel', { id: 'a' });
        await rig.bracket({ heldBy: 'venue' }, 'f');
      });
    });
  });
}
