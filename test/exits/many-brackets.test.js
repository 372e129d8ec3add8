const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };
const WATCHED_TRAIL = { ...BOTH, trailingStop: '3%', trailAfter: '1%' };

for (const [symbol, quantity] of [
  ['EURUSD', 1000],
  ['MSFT:xnas', 10],
]) {
  describe(`many brackets on Saxo's ${symbol}`, () => {
    const rig = useExitRig('saxo', symbol);
    const position = () => Number(rig.exchange.wallet.held(rig.market.listing));
    const closed = () => rig.seen.payloads().filter(({ status }) => status === 'closed').length;

    async function enter(count, exits) {
      await rig.simulate();
      rig.front.setTradeLevel('FullTradingAndChat');
      await rig.start();
      for (let index = 0; index < count; index++) {
        await rig.enter(exits, { clientOrderId: `a${index}`, quantity });
        await rig.clock.advance(4000);
      }
      await rig.clock.advance(120_000);
      assert.equal(rig.stops().length, count);
    }

    it('closes 25 within seconds', async () => {
      await enter(25, BOTH);
      const start = rig.clock.now();
      await rig.act('closePosition', { symbol });
      assert.ok(rig.clock.now() - start < 5000, `It took ${rig.clock.now() - start} ms.`);
      await rig.clock.advance(5000);
      assert.deepEqual([position(), rig.exchange.openOrders(), closed()], [0, [], 25]);
    });

    it('sells 20 watched trails at the order rate, and keeps each stop until its sale is near', async () => {
      await enter(20, WATCHED_TRAIL);
      await rig.move(4, 5000);
      await rig.move(-4, 0);
      for (let second = 0; second < 35; second++) {
        await rig.clock.advance(1000);
        const bare = position() / quantity - rig.stops().length;
        assert.ok(bare <= 6, `${bare} have no stop after ${second} s.`);
      }
      assert.deepEqual([position(), rig.stops(), closed(), rig.heard('unprotected')], [0, [], 20, []]);
    });

    it('has the exits of 20 gone within seconds of a plain sale of everything', async () => {
      await enter(20, BOTH);
      if (symbol === 'EURUSD') await rig.act('place', rig.marketOrder({ side: 'sell', quantity: 20 * quantity }));
      else rig.sellElsewhere(20 * quantity);
      await rig.clock.advance(symbol === 'EURUSD' ? 4000 : 8000);
      assert.deepEqual(rig.exchange.openOrders(), []);
    });

    it('does not sell again what a take-profit has sold unheard', async () => {
      await rig.simulate();
      rig.buyElsewhere(50 * quantity);
      rig.front.setTradeLevel('FullTradingAndChat');
      await rig.start();
      await rig.enter(BOTH, { quantity: 10 * quantity });
      await rig.clock.advance(600_000);
      rig.faults.dropEvents = true;
      rig.exchange.fill(rig.exchange.openOrders().find(({ type }) => type === 'limit').id, String(4 * quantity));
      await rig.clock.advance(1500);
      rig.faults.dropEvents = false;
      await rig.act('closePosition', { symbol, id: 'a' });
      await rig.clock.advance(60_000);
      assert.equal(rig.traded('sell'), 10 * quantity);
    });
  });
}
