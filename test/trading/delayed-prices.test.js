const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');

const symbol = 'MSFT:xnas';

describe('a market order on delayed prices', () => {
  const rig = useCoreRig('saxo');
  const buy = (more) => rig.act('place', { symbol, side: 'buy', type: 'market', allowDelayed: true, ...more });
  const open = async (settings) => {
    await rig.open({ paperBalances: 'USD 100000', ...settings });
    rig.exchange.setPrice(symbol, '99');
    rig.exchange.setSpread(symbol, '1');
  };
  const held = async () => (await rig.ask('positions'))[0]?.quantity;

  for (const trading of ['venue', 'paper']) {
    it(`names the cure, and is sized with a margin, on ${trading}`, async () => {
      await open({ trading });
      await rig.fails(buy({ value: 1000, allowDelayed: false }), 'denied', /delayed by 15 min.*allowDelayed.*2%/);
      await rig.fails(buy({ value: 1000, allowDelayed: 'perhaps' }), 'denied', /allowDelayed/);
      const { type, quantity } = await buy({ value: 1019 });
      assert.deepEqual([type, quantity, await held()], ['market', 9, 9]);
    });

    it(`counts the margin against the value limits, on ${trading}`, async () => {
      await open({ trading, maxOrderValue: 1019, maxDailyValue: 1019, maxPriceDeviation: 1 });
      await rig.fails(buy({ quantity: 10 }), 'denied', /worth 1020 USD, more than maxOrderValue/);
      await buy({ value: 1019 });
      assert.equal(await held(), 9);
      await rig.fails(buy({ quantity: 1 }), 'denied', /918 USD was sent today.*adds 102/);
    });

    it(`is still denied in a closed market, on ${trading}`, async () => {
      await open({ trading });
      rig.front.setTrading(symbol, false);
      await rig.fails(buy({ value: 1000 }), 'denied', /not open/);
    });
  }

  it('cannot pass a value limit when the real price has run away', async () => {
    await open({ maxOrderValue: 1020 });
    const place = rig.exchange.place.bind(rig.exchange);
    rig.exchange.place = (order) => {
      rig.exchange.setPrice(symbol, '120');
      return place(order);
    };
    const { type, price, timeInForce } = await buy({ value: 1020 });
    assert.deepEqual([type, price, timeInForce, rig.exchange.fills], ['limit', 102, 'day', []]);
  });

  it('names the cure on paper, where an order by quantity needs a price too', async () => {
    await open({ trading: 'paper' });
    await rig.fails(buy({ quantity: 1, allowDelayed: false }), 'denied', /allowDelayed/);
    assert.equal((await buy({ quantity: 1 })).averagePrice, 100);
  });

  it('names the cure for a close on paper', async () => {
    await open({ trading: 'paper' });
    await buy({ quantity: 2 });
    await rig.fails(rig.act('closePosition', { symbol }), 'denied', /delayed.*quantity all and allowDelayed/);
    assert.equal((await buy({ side: 'sell', quantity: 'all' })).filled, 2);
  });

  it('takes no margin from a price that is not delayed', async () => {
    await open({ maxOrderValue: 1000 });
    rig.front.setTradeLevel('FullTradingAndChat');
    const { type, quantity } = await buy({ value: 1000 });
    assert.deepEqual([type, quantity], ['market', 10]);
  });
});
