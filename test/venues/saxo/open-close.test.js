const assert = require('node:assert/strict');
const { readInstrument } = require('../../../dist/src/venues/saxo/instruments');
const { useExitRig } = require('../../exits/rig');
const { madeUpListings } = require('../../support/listings');

const OPTIONS = ['StockOption', 'StockIndexOption', 'FuturesOption'];
const CFD = 'AAPL:xnas@CfdOnStock';
const GTC = { DurationType: 'GoodTillCancel' };

describe('listed options at Saxo', () => {
  const symbol = 'MSFT/15F27C400:xcbf';
  const rig = useExitRig('saxo', symbol);
  const listed = (type = OPTIONS[0]) => `${symbol}@${type}`;
  const start = async (type, details) => {
    await rig.simulate({ extraListings: madeUpListings(1, () => ({ symbol: listed(type), lot: '100' })) });
    rig.symbol = listed(type);
    rig.front.setTradeLevel('FullTradingAndChat');
    if (details) rig.front.reference.exceptions.set(rig.symbol, details);
    await rig.start();
  };
  const order = (side, more) => ({ symbol, side, type: 'market', quantity: 5, ...more });
  const intents = () => [...rig.exchange.orders.values()].map(({ side, notes }) => `${side} ${notes.ToOpenClose}`);

  for (const type of OPTIONS) {
    it(`opens a ${type}, rests its exits, and closes it`, async () => {
      await start(type);
      await rig.act('check', order('buy'));
      await rig.act('place', order('buy', { clientOrderId: 'a', stopLoss: '5%', takeProfit: '10%' }));
      await rig.until(() => rig.exchange.openOrders().length === 2);
      await rig.act('closePosition', { symbol });
      assert.deepEqual([rig.held(), intents()], [0, ['buy ToOpen', ...Array(3).fill('sell ToClose')]]);
    });
  }

  it('tells from the position what a plain order does, and keeps that in an amendment', async () => {
    await start();
    await rig.act('place', order('sell'));
    await rig.fails(rig.act('place', order('buy', { quantity: 6 })), 'denied', /close the 5 first/);
    const { id } = await rig.act('place', order('buy', { type: 'limit', price: 9 }));
    await rig.act('amend', { id, symbol, price: 9.5 });
    assert.deepEqual(intents(), ['sell ToOpen', 'buy ToClose']);
  });

  it('has related orders close what their entry opens', async () => {
    await start();
    const Orders = [{ BuySell: 'Sell', Amount: 5, OrderType: 'Limit', OrderPrice: 11, OrderDuration: GTC }];
    await rig.act('place', order('buy', { native: { Orders } }));
    assert.deepEqual(intents(), ['buy ToOpen', 'sell ToClose']);
  });

  for (const DurationTypes of [['DayOrder', 'ImmediateOrCancel'], ['DayOrder']]) {
    it(`stops out and closes with nothing but limits that last ${DurationTypes.join(' or ')}`, async () => {
      const SupportedOrderTypeSettings = [{ OrderType: 'Limit', DurationTypes }];
      await start(undefined, { SupportedOrderTypes: ['Limit'], SupportedOrderTypeSettings });
      const buy = (more) => rig.act('place', order('buy', { type: 'limit', price: 10.1, ...more }));
      for (const atOnce of [() => rig.act('place', order('buy')), () => buy({ timeInForce: 'ioc' })]) {
        if (DurationTypes.length === 1) await rig.fails(atOnce(), 'denied', /ImmediateOrCancel/);
        else await atOnce();
      }
      assert.equal(rig.traded('buy'), DurationTypes.length === 1 ? 0 : 10);
      await buy();
      await rig.act('closePosition', { symbol });
      assert.equal(rig.held(), 0);
      await buy({ clientOrderId: 'a', stopLoss: '5%' });
      await rig.bracket({ status: 'active', heldBy: 'tickwire' });
      await rig.move(-6);
      await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
      assert.equal(rig.held(), 0);
    });
  }

  it('declares no order type that Tickwire could not send', () => {
    const typesOf = (details) => readInstrument('X', { Uic: 1, AssetType: 'StockOption', ...details }).orderTypes;
    const limit = { OrderType: 'Limit', DurationTypes: ['DayOrder'] };
    assert.deepEqual(typesOf({ SupportedOrderTypeSettings: [limit] }), ['limit']);
    const SupportedOrderTypeSettings = [limit, { OrderType: 'Market', DurationTypes: ['AtTheOpening'] }];
    assert.deepEqual(typesOf({ SupportedOrderTypes: ['Market', 'Limit'], SupportedOrderTypeSettings }), ['limit']);
  });
});

describe('force-open positions at Saxo', () => {
  const rig = useExitRig('saxo');
  const start = async (symbol, switches) => {
    rig.symbol = symbol;
    await rig.simulate({ switches });
    rig.front.setTradeLevel('FullTradingAndChat');
    await rig.start();
  };
  const forceOpen = async (quantity, side = 'buy') => {
    const notes = { IsForceOpen: true };
    rig.exchange.place({
      symbol: rig.symbol,
      side,
      type: 'market',
      quantity: `${quantity}`,
      timeInForce: 'ioc',
      notes,
    });
    await rig.clock.advance(1000);
  };
  const forced = () => rig.front.positions.forcedOpen(rig.symbol).map(({ amount }) => Number(amount));
  const assertFlat = () => assert.deepEqual([rig.held(), forced(), rig.exchange.openOrders()], [0, [], []]);
  const close = (more) => rig.act('closePosition', { symbol: rig.symbol, ...more });

  for (const symbol of ['EURUSD', CFD, 'MSFT:xnas']) {
    it(`nets the resting stop of ${symbol}, whatever the account's default`, async () => {
      await start(symbol, { forceOpen: true });
      await rig.enter({ stopLoss: '2%', takeProfit: '4%' });
      await rig.until(() => rig.stops().length === 1);
      await rig.move(-3);
      await rig.bracket({ status: 'closed' });
      assertFlat();
    });
  }

  for (const netting of ['FifoRealTime', 'AverageRealTime', 'FifoEndOfDay']) {
    it(`closes one that was opened elsewhere, in parts (${netting})`, async () => {
      await start('EURUSD', { netting });
      await forceOpen(5000, 'sell');
      await close({ quantity: 2000 });
      assert.deepEqual(forced(), [-3000]);
      await close();
      assertFlat();
    });
  }

  it('protects several by watching, and closes each by its id', async () => {
    await start(CFD, { netting: 'FifoEndOfDay' });
    for (const quantity of [10, 20]) await forceOpen(quantity);
    rig.buyElsewhere(5);
    await rig.act('protect', { symbol: CFD, clientOrderId: 'a', stopLoss: '2%' });
    await rig.bracket({ status: 'active', heldBy: 'tickwire' });
    await rig.move(-3);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assertFlat();
  });

  it('takes the profit of an entry that asks to be force-open', async () => {
    await start('EURUSD');
    await rig.enter({ stopLoss: '2%', takeProfit: '2%' }, { native: { IsForceOpen: true } });
    await rig.clock.advance(3000);
    assert.deepEqual([forced().length, rig.stops()], [1, []]);
    await rig.move(3);
    await rig.bracket({ status: 'closed', exitReason: 'takeProfit' });
    assertFlat();
  });

  it('leaves to a resting stop what that can net', async () => {
    await start('EURUSD');
    await rig.enter({ stopLoss: '2%' }, { quantity: 2000 });
    await rig.until(() => rig.stops().length === 1);
    await forceOpen(2000);
    await rig.act('protect', { symbol: 'EURUSD', clientOrderId: 'b', stopLoss: '1%' });
    await rig.move(-1.5);
    await rig.bracket({ status: 'closed' }, 'b');
    assert.deepEqual([forced(), rig.stops()], [[], [2000]]);
  });

  for (const [side, netting] of [
    ['buy', 'FifoRealTime'],
    ['sell', 'FifoEndOfDay'],
  ]) {
    it(`closes several in turn, and answers with one order (${side}, ${netting})`, async () => {
      await start('EURUSD', { netting });
      for (const quantity of [3000, 2000, 3000, 2000]) await forceOpen(quantity, side);
      rig[`${side}Elsewhere`](1000);
      await close({ quantity: 4000 });
      assert.equal(Math.abs(rig.held()), 7000);
      rig.faults.orderCalls.push('lose-reply');
      await close({ clientOrderId: 'c' });
      await rig.clock.advance(1000);
      const { status, quantity, filled } = await close({ clientOrderId: 'c' });
      assert.deepEqual([status, quantity, filled], ['filled', 7000, 7000]);
      assertFlat();
    });
  }

  it('names each position once while the orders wait for the opening, and again after their cancel', async () => {
    await start('EURUSD');
    for (const quantity of [3000, 3000, 2000]) await forceOpen(quantity);
    rig.buyElsewhere(1000);
    const named = () => new Set(rig.exchange.openOrders().map(({ notes }) => notes.PositionId));
    rig.exchange.outOfHours.add('EURUSD');
    for (let round = 0; round < 2; round++) {
      assert.equal((await close()).quantity, 9000);
      assert.deepEqual([rig.exchange.openOrders().length, named().size], [4, 4]);
      await rig.act('cancelAll', { all: true, exits: true });
    }
  });

  it('denies one plain order for several positions, and names their sizes', async () => {
    await start('EURUSD');
    for (const quantity of [3000, 2000]) await forceOpen(quantity);
    const sell = (quantity) => rig.act('place', rig.marketOrder({ side: 'sell', quantity }));
    await rig.fails(sell('all'), 'denied', /action close.*3000, 2000/);
    await sell(2000);
    assert.deepEqual(forced(), [3000]);
  });

  it('opens no hedge with a plain sale just after a force-open buy', async () => {
    await start('EURUSD');
    await rig.act('place', rig.marketOrder({ quantity: 2000, native: { IsForceOpen: true } }));
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: 2000 }));
    assertFlat();
  });

  it('denies IsForceOpen on a share', async () => {
    await start('MSFT:xnas');
    await rig.fails(rig.act('place', rig.marketOrder({ native: { IsForceOpen: true } })), 'denied', /FX and CFDs/);
  });
});
