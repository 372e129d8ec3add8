const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { onVenues, total } = require('./helpers');

const sold = (rig) => total(rig.exchange.fills.filter(({ side }) => side === 'sell'));

onVenues(
  'a reducing order',
  (rig) => {
    const reduce = (more) => rig.marketOrder({ side: 'sell', reduceOnly: true, ...more });
    const lots = (count) => rig.quantity(rig.symbol, count / 5);

    async function holding(count, settings) {
      await rig.open();
      await rig.act('place', rig.marketOrder({ quantity: lots(count) }));
      await rig.clock.advance(2000);
      if (settings) await rig.open(settings);
    }

    it('is cut to the position less what other orders would take, and then denied', async () => {
      await rig.open();
      await rig.fails(rig.act('place', reduce()), 'denied', /nothing/);
      await holding(3);
      await rig.act('place', rig.restingOrder({ side: 'sell', price: rig.priceAt(2) }));
      await rig.fails(rig.act('place', reduce({ side: 'buy' })), 'denied', /nothing/);
      assert.equal((await rig.act('place', reduce({ quantity: lots(9) }))).quantity, Number(lots(2)));
      await rig.fails(rig.act('place', reduce()), 'denied');
      assert.equal(sold(rig), Number(lots(2)));
    });

    it('sells a position once, however many ask for all of it in one tick', async () => {
      await holding(2);
      const orders = [1, 2, 3].map(() => rig.connection.place(reduce({ quantity: 'all', reduceOnly: false })));
      const results = await rig.until(Promise.allSettled(orders));
      assert.deepEqual(
        results.map(({ reason }) => reason?.code),
        [undefined, 'denied', 'denied'],
      );
      assert.equal(sold(rig), Number(lots(2)));
    });

    it('follows a buy of a share of the cash, whose fee leaves netFilled whole', async () => {
      await rig.open();
      const { currency, step } = rig.market.listing;
      const { available, total: cash } = (await rig.ask('balances')).find(({ asset }) => asset === currency);
      const bought = await rig.act('place', rig.marketOrder({ quantity: undefined, value: '0.4%' }));
      await rig.clock.advance(2000);
      const { filled, netFilled, averagePrice } = await rig.ask('order', { id: bought.id });
      const affordable = (0.004 * (available ?? cash)) / averagePrice;
      assert.ok(filled <= affordable && filled > 0.99 * affordable - step, `It bought ${filled} of ${affordable}.`);
      assert.deepEqual([netFilled, (await rig.act('place', reduce({ quantity: 'all' }))).quantity], [filled, filled]);
    });

    it('passes the halt and the value limits, which a plain sale does not', async () => {
      await holding(2, { maxOrderValue: '0.00000001', maxDailyValue: '0.00000001' });
      await rig.fails(rig.act('place', reduce({ quantity: '50%', reduceOnly: false })), 'denied', /maxOrderValue/);
      rig.connection.command('halt');
      await rig.fails(rig.act('place', reduce({ reduceOnly: false })), 'denied', /halted/);
      assert.equal((await rig.act('place', reduce({ quantity: '50%' }))).quantity, Number(lots(1)));
    });
  },
  ({ accountKinds }) => accountKinds.includes('position'),
);

for (const trading of ['venue', 'paper']) {
  describe(`sizes on a spot account: ${trading}`, () => {
    const rig = useCoreRig('binance');
    const quantityOf = async (more) => (await rig.act('check', rig.restingOrder(more))).quantity;
    const sell = (more) => rig.marketOrder({ side: 'sell', ...more });

    async function open(BTC, settings) {
      await rig.simulate({ balances: { USDT: '10000', BTC } });
      await rig.open({ trading, paperBalances: `10000 USDT, ${BTC} BTC`, ...settings });
    }

    it('takes float noise for the amount that was meant, and rounds a true remainder down', async () => {
      await open('1');
      const inTheMarket = { side: 'sell', price: rig.priceAt(2) };
      assert.equal(await quantityOf({ ...inTheMarket, quantity: 0.3 - 0.1, round: true }), 0.2);
      assert.equal(await quantityOf({ ...inTheMarket, quantity: 0.1 + 0.2 }), 0.3);
      assert.equal(await quantityOf({ ...inTheMarket, quantity: 0.199999, round: true }), 0.19999);
      assert.equal(await quantityOf({ quantity: undefined, value: 1000 * (0.7 - 0.4), price: 60_000 }), 0.005);
      const noisyPrice = await rig.act('check', rig.restingOrder({ price: 60_000.3 - 0.1 - 0.1, round: true }));
      assert.equal(noisyPrice.price, 60_000.1);
    });

    it('rounds a share of the holding down, and sells all that a fee has left', async () => {
      await open('0', { paperFeeAsset: 'venue' });
      const bought = await rig.act('place', rig.marketOrder({ quantity: '0.01235' }));
      assert.deepEqual([bought.filled, bought.netFilled], [0.01235, 0.01233765]);
      assert.equal((await rig.act('place', sell({ quantity: '50%' }))).filled, 0.00616);
      const rest = await rig.act('place', sell({ quantity: 'all' }));
      assert.deepEqual([rest.filled, rest.netFilled], [0.00617, 0.00617]);
      await rig.fails(rig.act('place', sell({ quantity: 'all' })), 'denied');
    });

    it('spends a share of the cash that open orders have left, up to all of it', async () => {
      await open('0');
      await rig.act('place', rig.restingOrder({ quantity: '0.1', price: 60_000 }));
      const spent = async (value) => {
        const { filled, averagePrice } = await rig.act('place', rig.marketOrder({ quantity: undefined, value }));
        return filled * averagePrice;
      };
      for (const value of ['50%', '100%']) {
        const amount = await spent(value);
        assert.ok(amount > 1975 && amount < 2015, `${value} spent ${amount}`);
      }
    });

    it('adds nothing to the day for a reducing order', async () => {
      await open('0.1', { maxDailyValue: 1500 });
      assert.equal((await rig.act('place', sell({ quantity: 5, reduceOnly: true }))).filled, 0.1);
      await rig.act('place', rig.marketOrder());
      await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /maxDailyValue/);
    });
  });
}
