const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { useCoreRig } = require('../support/core-rig');

for (const venue of ['binance', 'saxo', 'roxom', 'zenith']) {
  describe(`the simulator's controls, as a client of ${venue} sees them`, () => {
    const rig = useCoreRig(venue);
    const symbol = venue === 'saxo' ? 'MSFT:xnas' : rig.symbol;
    let quantity;
    const place = (terms) => rig.exchange.place({ symbol, side: 'sell', quantity, timeInForce: 'gtc', ...terms });
    const stop = () => place({ type: 'stop', stopPrice: rig.priceAt(-2, symbol) });
    const amountIn = (row) =>
      row.symbol === symbol ? row.quantity : venue === 'binance' && row.asset === 'BTC' ? row.total : undefined;
    const holdings = venue === 'binance' ? 'balances' : 'positions';
    const listed = async () => (await rig.ask(holdings)).map(amountIn).find((amount) => amount !== undefined) ?? 0;
    const told = (seen, amount) => {
      const amounts = () => seen.payloads(holdings.slice(0, -1)).map(amountIn);
      return rig.until(() => amounts().findLast((one) => one !== undefined) === amount);
    };

    beforeEach(async () => {
      await rig.simulate(venue === 'binance' ? { balances: { USDT: '100000' } } : {});
      quantity = rig.quantity(symbol);
      rig.exchange.transfer(symbol, quantity);
      await rig.open();
    });

    async function watching() {
      const seen = rig.account({ kinds: ['order', 'fill', 'position', 'balance'] });
      await rig.ready();
      assert.equal(await listed(), +quantity);
      return seen;
    }

    it('splits a holding and its price, with no fill', async () => {
      const seen = await watching();
      const { price } = rig.exchange.listings.get(symbol);
      const target = place({ type: 'limit', price: rig.priceAt(5, symbol) });
      rig.exchange.split(symbol, '2');
      await told(seen, 2 * quantity);
      assert.equal((await rig.ask('quote', { symbol })).bid, price / 2);
      if (venue !== 'binance') assert.equal((await rig.ask('positions'))[0].averagePrice, price / 2);
      assert.equal(target.status, ['saxo', 'binance'].includes(venue) ? 'cancelled' : 'open');
      assert.deepEqual(rig.exchange.fills, []);
    });

    it('lists a holding as zero for a while', async () => {
      const seen = await watching();
      const reveal = rig.exchange.hideHolding(symbol);
      await told(seen, 0);
      assert.equal(await listed(), 0);
      reveal();
      await told(seen, +quantity);
      assert.equal(await listed(), +quantity);
    });

    it('moves a quote through a stop with no trade, at the spread that was set', async () => {
      const order = stop();
      const seen = rig.watch({ symbols: symbol });
      await rig.until(() => seen.payloads().length > 0);
      const spread = big(rig.exchange.listings.get(symbol).tick).times(50);
      const bid = rig.priceAt(-5, symbol);
      rig.exchange.setSpread(symbol, spread.toFixed());
      rig.exchange.setQuote(symbol, bid);
      await rig.until(() => seen.payloads().at(-1).bid === +bid);
      assert.equal(seen.payloads().at(-1).ask, spread.plus(bid).toNumber());
      assert.equal(order.status, 'waiting');
      rig.exchange.setPrice(symbol, bid);
      assert.equal(order.status, 'filled');
    });

    for (const set of ['stuckStops', 'outOfHours']) {
      it(`triggers no stop of a symbol in ${set}`, () => {
        const order = stop();
        rig.exchange[set].add(symbol);
        rig.exchange.setPrice(symbol, rig.priceAt(-5, symbol));
        assert.equal(order.status, 'waiting');
        rig.exchange[set].delete(symbol);
        rig.exchange.setPrice(symbol, rig.priceAt(0, symbol));
        assert.equal(order.status, 'filled');
      });
    }

    it('forgets its orders, and frees what they held', async () => {
      stop();
      assert.equal((await rig.ask('orders')).length, 1);
      rig.exchange.forgetOrders();
      assert.deepEqual(
        (await rig.ask('orders')).filter(({ status }) => status !== 'unknown'),
        [],
      );
      assert.equal(place({ type: 'market' }).status, 'filled');
    });

    it('takes a cancel but no order while a symbol is cancel-only', async () => {
      const { id } = await rig.act('place', rig.restingOrder({ symbol }));
      rig.exchange.changeRules(symbol, { cancelOnly: true });
      await rig.fails(rig.act('place', rig.restingOrder({ symbol, price: rig.priceAt(-3, symbol) })), 'rejected');
      assert.equal((await rig.act('cancel', { id, symbol })).status, 'cancelled');
    });

    it('refuses a market order above its cap, and lets such a stop expire', () => {
      const order = stop();
      const half = big(quantity).div(2);
      rig.exchange.changeRules(symbol, { maxMarketQuantity: half.toFixed() });
      assert.throws(() => place({ type: 'market', side: 'buy' }), { reason: 'above-cap' });
      rig.exchange.setPrice(symbol, rig.priceAt(-5, symbol));
      assert.deepEqual([order.status, order.filled], ['expired', '0']);
      assert.equal(place({ type: 'market', quantity: half.toFixed() }).status, 'filled');
      rig.exchange.changeRules(symbol, { marketOrders: false });
      assert.throws(() => place({ type: 'market', quantity: half.toFixed() }), { reason: 'no-market-orders' });
    });
  });
}

describe("the simulator's fees in BNB", () => {
  const rig = useCoreRig('binance');

  async function feeOf(symbol, quantity, balances) {
    await rig.simulate({ balances });
    rig.exchange.fees = { rate: '0.00075', asset: 'BNB' };
    rig.exchange.place({ symbol, side: 'sell', type: 'market', quantity, timeInForce: 'gtc' });
    return rig.exchange.fills.map(({ fee, feeAsset }) => `${fee} ${feeAsset}`).join();
  }

  it('are taken on its own sales and on other pairs, while there is enough', async () => {
    assert.equal(await feeOf('BNBUSDT', '2', { BNB: '3' }), '0.0015 BNB');
    assert.equal(await feeOf('BTCUSDT', '0.06', { BTC: '1', BNB: '3' }), '0.004875 BNB');
    assert.equal(await feeOf('ETHBTC', '1', { ETH: '1', BNB: '3' }), '0.00399994 BNB');
    assert.equal(await feeOf('BTCUSDT', '0.06', { BTC: '1', BNB: '0.004' }), '2.925 USDT');
  });
});
