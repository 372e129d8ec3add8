const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { useCoreRig } = require('../support/core-rig');
const { letPass } = require('./helpers');

describe('the checks on amounts', () => {
  const rig = useCoreRig('binance');
  const check = (more) => rig.act('check', rig.restingOrder(more));

  it('names the nearest valid amounts', async () => {
    await rig.open();
    await rig.fails(check({ price: '60000.005' }), 'denied', /Use 60000 or 60000.01,/);
    await rig.fails(check({ quantity: '0.010005' }), 'denied', /Use 0.01 or 0.01001,/);
    await rig.fails(check({ quantity: '0.00001' }), 'denied', /minimum of 5\b/);
  });

  it('rounds without raising the quantity or worsening the price', async () => {
    await rig.open();
    const terms = { round: true, quantity: '0.010009', price: '64000.009' };
    const [buy, sell] = [await check(terms), await check({ ...terms, side: 'sell', price: '66000.001' })];
    assert.deepEqual([buy.quantity, buy.price, sell.quantity, sell.price], [0.01, 64_000, 0.01, 66_000.01]);
  });

  it('sends tiny prices with no exponent, and turns a value into a quantity', async () => {
    await rig.open();
    await rig.act('place', { symbol: 'PEPEUSDT', side: 'buy', type: 'limit', value: 10, price: 7e-6 });
    assert.deepEqual(
      rig.exchange.openOrders().map(({ price, quantity }) => [price, quantity]),
      [['0.000007', '1428571']],
    );
  });

  it('guesses nothing, and lets native change nothing of ours', async () => {
    await rig.open();
    const faults = [
      { type: undefined },
      { type: 'market' },
      { price: undefined },
      { value: 5 },
      { native: { Quantity: 9 } },
      { native: { strategyId: '1&side=SELL' } },
    ];
    for (const fault of faults) await rig.fails(rig.act('place', rig.restingOrder(fault)), 'denied');
    await rig.fails(rig.act('place', rig.restingOrder({ timeInForce: 'day' })), 'unsupported');
    assert.equal(rig.faults.orderCallCount, 0);
  });
});

describe('the limits', () => {
  const rig = useCoreRig('binance');
  const place = (more) => rig.act('place', rig.restingOrder({ price: 50_000, ...more }));

  async function burst(count) {
    const orders = Array.from({ length: count }, () => rig.connection.place(rig.restingOrder({ price: 50_000 })));
    return (await rig.until(Promise.allSettled(orders))).map(({ reason }) => reason?.cause.limit ?? 'sent');
  }

  it('counts orders in flight against the minute, across a restart and a jump of the clock', async () => {
    await rig.open({ maxOrdersPerMinute: '2' });
    assert.deepEqual(await burst(3), ['sent', 'sent', 'maxOrdersPerMinute']);
    await rig.open({ maxOrdersPerMinute: '2' });
    await rig.fails(place(), 'denied', /maxOrdersPerMinute/);
    rig.clock.jump(3_600_000);
    await rig.fails(place(), 'denied', /maxOrdersPerMinute/);
    assert.equal((await rig.act('cancelAll', { all: true })).length, 2);
    await rig.clock.advance(60_000);
    await place();
  });

  it('counts the day in flight and across a restart, gives back rejections, and starts anew at midnight UTC', async () => {
    await rig.open({ maxDailyValue: 2500 });
    await rig.fails(place({ postOnly: true, price: 70_000 }), 'rejected');
    assert.deepEqual(await burst(3), ['sent', 'sent', 'maxDailyValue']);
    await rig.open({ maxDailyValue: 2500 });
    await rig.fails(place(), 'denied', /2000 USDT was sent today/);
    await letPass(rig, 12 * 3_600_000);
    await rig.open({ maxDailyValue: 2500 });
    await place();
  });

  it('counts market orders from before a daily limit was set', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    await rig.open({ maxDailyValue: 2000 });
    await rig.fails(place(), 'denied', /^1300\.13 USDT/);
  });

  it('values a market order, and a sell limit below the market, at the quote', async () => {
    await rig.open({ maxOrderValue: 1200 });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /worth 1300.13 USDT/);
    await rig.fails(place({ side: 'sell' }), 'denied', /worth 1300 USDT/);
    await rig.fails(rig.act('place', rig.marketOrder({ quantity: undefined, value: 1201 })), 'denied', /maxOrderValue/);
    await place();
  });

  it('covers amendments and native fields', async () => {
    await rig.open({ maxOrderValue: 1500, maxDailyValue: 2300 });
    const { id } = await place();
    await place({ native: { icebergQty: '0.01' } });
    await rig.fails(rig.act('amend', { id, quantity: '0.04' }), 'denied', /maxOrderValue/);
    await rig.fails(rig.act('amend', { id, quantity: '0.03' }), 'denied', /maxDailyValue/);
    await rig.fails(
      place({ quantity: '0.001', native: { pegPriceType: 'MARKET_PEG' } }),
      'denied',
      /native.pegPriceType/,
    );
    assert.equal((await rig.act('amend', { id, quantity: '0.025' })).quantity, 0.025);
  });

  it('allows only the listed symbols, and takes a list of none for an error', async () => {
    await rig.open({ allowedSymbols: 'eth/usdt; nonsense' });
    await rig.fails(place(), 'denied', /BTCUSDT is not in allowedSymbols/);
    await rig.act('place', rig.restingOrder({ symbol: 'ETHUSDT' }));
    await rig.open({ allowedSymbols: ' , ' });
    await rig.fails(place(), 'denied', /names no symbol/);
  });

  it('halts orders and amendments but not cancels, across a restart and a change of mode', async () => {
    await rig.open();
    const order = await place();
    const inFlight = rig.connection.place(rig.marketOrder());
    rig.connection.command('halt');
    assert.equal(JSON.parse(readFileSync(rig.file(/^halt-.*json$/))).halted, true, 'a kill now would lift it');
    await rig.fails(rig.until(inFlight), 'denied', /halted/);
    await rig.open({ trading: 'paper' });
    await rig.fails(place(), 'denied', /halted/);
    await rig.open();
    await rig.fails(rig.act('amend', { id: order.id, price: 49_000 }), 'denied', /halted/);
    assert.equal((await rig.act('cancel', order)).status, 'cancelled');
    rig.connection.command('resume');
    await rig.open();
    await place();
  });
});

describe('a value limit with no fresh quote', () => {
  const rig = useCoreRig('saxo');

  it('denies a market order on a delayed price or a closed market', async () => {
    await rig.open({ maxOrderValue: 1e9 });
    await rig.fails(
      rig.act('place', rig.marketOrder({ symbol: 'MSFT:xnas', quantity: 1 })),
      'denied',
      /delayed by 15 min/,
    );
    rig.front.market.marketState = 'Closed';
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /not open \(Closed\)/);
    assert.equal(rig.faults.orderCallCount, 0);
  });
});
