// `protect` beside other orders, and what it does to the trades that it takes over.
const assert = require('node:assert/strict');
const { onEachVenue, useExitRig } = require('./rig');

onEachVenue('protect beside a limit sale of all', (rig, venue) => {
  async function offerAndProtect(exits, percent) {
    await rig.simulate(venue.id === 'binance' ? { balances: { USDT: '100000' } } : {});
    await rig.start();
    await rig.act('place', rig.marketOrder());
    await rig.clock.advance(5000);
    const sale = rig.restingOrder({ side: 'sell', quantity: 'all', price: rig.priceAt(percent) });
    const order = await rig.act('place', sale);
    await rig.act('protect', { symbol: rig.symbol, clientOrderId: 'a', ...exits });
    await rig.clock.advance(90_000);
    await rig.bracket({ status: 'active', quantity: order.quantity });
    return order.quantity;
  }

  async function endsFlat(quantity, fields) {
    await rig.bracket({ status: 'closed', ...fields });
    assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders(), rig.heard('unprotected')], [quantity, [], []]);
  }

  it('gives a stop, which cancels that order when it fires', async () => {
    const quantity = await offerAndProtect({ stopLoss: '2%' }, 4);
    await rig.move(-10, 30_000);
    await endsFlat(quantity, { exitReason: 'stopLoss' });
  });

  // On a margined position that order locks nothing, so it is not in a target's way.
  if (['binance', 'zenith'].includes(venue.id))
    it('gives a nearer target, which does so too', async () => {
      const quantity = await offerAndProtect({ takeProfit: '1%' }, 4);
      await rig.move(2, 60_000);
      await endsFlat(quantity, { exitReason: 'takeProfit' });
    });

  it('ends when that order fills', async () => {
    const quantity = await offerAndProtect({ stopLoss: '2%' }, 4);
    await rig.move(5, 30_000);
    await endsFlat(quantity, {});
  });
});

describe('protect', () => {
  const rig = useExitRig('binance');
  const protect = (more) => rig.act('protect', { symbol: rig.symbol, clientOrderId: 'p', stopLoss: '2%', ...more });
  const openIds = async () => (await rig.ask('trades', { status: 'open' })).map(({ id }) => id);

  async function buy(clientOrderId, more) {
    await rig.act('place', rig.marketOrder({ clientOrderId, quantity: 0.033, ...more }));
    await rig.clock.advance(5000);
  }

  beforeEach(async () => {
    await rig.simulate({ balances: { USDT: '100000' } });
    await rig.start();
  });

  it('is denied what an order of another program ties up', async () => {
    await buy('a');
    const terms = { side: 'sell', type: 'limit', quantity: '0.02', price: rig.priceAt(4), timeInForce: 'gtc' };
    rig.exchange.place({ symbol: rig.symbol, ...terms });
    await rig.clock.advance(5000);
    await rig.fails(protect({ quantity: 0.03 }), 'denied', /Only 0\.01296 /);
  });

  it('leaves no trade open that is too small to sell', async () => {
    await buy('a');
    await protect();
    assert.deepEqual(await openIds(), ['p']);
    await rig.move(-5, 60_000);
    const rows = await rig.ask('trades');
    assert.deepEqual(
      rows.map(({ id, status, quantity, estimated }) => [id, status, quantity, estimated]),
      [['p', 'closed', 0.032967, false]],
    );
  });

  it('leaves the older trade whole when it takes the newer one', async () => {
    for (const id of ['a', 'b']) await buy(id);
    assert.equal((await protect({ quantity: '50%' })).bracket.quantity, 0.03296);
    assert.deepEqual(await openIds(), ['a', 'p']);
  });

  it('is named by a close of the cancelled bracket that it took over', async () => {
    await buy('a', { stopLoss: '5%' });
    await rig.act('cancel', { id: 'a' });
    await protect();
    const close = rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    await rig.fails(close, 'denied', /Its open trades are "p"\..*has since been sold, or taken over by protect/);
  });
});
