const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { readPaperBalances } = require('../../dist/src/trading/paper/fields');
const { useCoreRig } = require('../support/core-rig');

describe('paper trading with no key', () => {
  const rig = useCoreRig('binance');
  const open = (more) =>
    rig.open({ trading: 'paper', credentials: {}, paperBalances: 'USDT 10000, BTC 1', paperFee: '0,5', ...more });
  const balances = async () =>
    Object.fromEntries((await rig.ask('balances')).map(({ asset, total, available }) => [asset, [total, available]]));
  const moveTo = (price) => (rig.exchange.setPrice('BTCUSDT', String(price)), rig.clock.advance(100));
  afterEach(() => assert.equal(rig.simulator?.faults.orderCallCount ?? 0, 0));

  it('fills a market order at the quote, takes the fee, and refuses what it cannot pay', async () => {
    await open();
    const order = await rig.act('place', rig.marketOrder({ side: 'sell', quantity: '0.1' }));
    assert.deepEqual([order.status, order.averagePrice, order.paper], ['filled', 65_000, true]);
    assert.deepEqual(await balances(), { USDT: [16_467.5, 16_467.5], BTC: [0.9, 0.9] });
    assert.deepEqual(
      (await rig.ask('fills')).map(({ fee, feeAsset }) => [fee, feeAsset]),
      [[32.5, 'USDT']],
    );
    await rig.fails(
      rig.act('place', rig.marketOrder({ side: 'sell', quantity: '1' })),
      'rejected',
      /0.9 BTC available/,
    );
  });

  it('takes the fee of a buy out of the coins where the venue does', async () => {
    await open({ paperFeeAsset: 'venue' });
    await rig.act('place', rig.marketOrder({ quantity: '0.1' }));
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: '0.1' }));
    assert.deepEqual(
      (await rig.ask('fills')).map(({ fee, feeAsset }) => [fee, feeAsset]),
      [
        [0.0005, 'BTC'],
        [32.5, 'USDT'],
      ],
    );
    assert.deepEqual(await balances(), { USDT: [9966.85, 9966.85], BTC: [0.9995, 0.9995] });
  });

  it('rests limits and stops until the price reaches them, across a restart', async () => {
    await open();
    const terms = [
      { type: 'limit', price: 64_000 },
      { side: 'sell', type: 'stop', stopPrice: 63_000 },
      { side: 'sell', type: 'stopLimit', stopPrice: 63_000, price: 62_950 },
    ];
    for (const more of terms) await rig.act('place', rig.marketOrder({ quantity: '0.1', ...more }));
    assert.deepEqual(await balances(), { USDT: [10_000, 3568], BTC: [1, 0.8] });
    await open();
    const seen = rig.account({ kinds: 'fill' });
    await rig.ready();
    const prices = () => seen.payloads().map(({ price }) => price);
    await moveTo(63_995);
    assert.deepEqual(prices(), []);
    await moveTo(62_900);
    assert.deepEqual(prices(), [64_000, 62_900]);
    await moveTo(63_500);
    assert.deepEqual(prices(), [64_000, 62_900, 62_950]);
  });

  it('expires, refuses and amends as a venue would', async () => {
    await open();
    assert.equal((await rig.act('place', rig.restingOrder({ timeInForce: 'ioc' }))).status, 'expired');
    await rig.fails(rig.act('place', rig.restingOrder({ postOnly: true, price: 66_000 })), 'rejected', /at once/);
    await rig.fails(rig.act('place', rig.marketOrder({ type: 'stop', stopPrice: 60_000 })), 'rejected', /at once/);
    const { id } = await rig.act('place', rig.restingOrder());
    assert.equal((await rig.act('amend', { id, price: 66_000 })).averagePrice, 65_006.5);
  });

  it('is reset to the starting balances, with its orders cancelled and its ids free', async () => {
    await open();
    const seen = rig.account();
    await rig.act('place', rig.marketOrder({ symbol: 'ETHUSDT', clientOrderId: 'a' }));
    await rig.act('place', rig.restingOrder());
    rig.connection.command('resetPaper');
    assert.deepEqual(await balances(), { USDT: [10_000, 10_000], BTC: [1, 1] });
    assert.equal(seen.payloads('order').at(-1).status, 'cancelled');
    assert.equal(seen.payloads('balance').findLast(({ asset }) => asset === 'ETH').total, 0);
    assert.equal((await rig.until(rig.connection.place(rig.marketOrder({ clientOrderId: 'a' })))).duplicate, false);
  });

  it('shares nothing with the real account or another environment', async () => {
    await open();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a' }));
    await rig.open();
    assert.deepEqual(await rig.ask('orders'), []);
    assert.equal((await rig.until(rig.connection.check(rig.restingOrder({ clientOrderId: 'a' })))).duplicate, false);
    await open({ environment: 'simulator' });
    assert.deepEqual(await rig.ask('orders'), []);
    await open();
    assert.equal((await rig.ask('orders')).length, 1);
  });

  it('keeps a damaged file and denies orders', async () => {
    await open();
    await rig.act('place', rig.marketOrder());
    const path = rig.file(/paper.*\.json$/);
    writeFileSync(path, '{"format":1,');
    await open();
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /damaged/);
    assert.equal(readFileSync(path, 'utf8'), '{"format":1,');
  });

  it('reads starting balances as people type them', () => {
    for (const text of [
      'USDT 100, BTC 0.5',
      '100 usdt;0,5 btc',
      'USDT=100\r\nBTC: 0.5',
      '{"USDT":100,"BTC":0.5}',
      'USDT 100,BTC 0,5',
      'USDT 0.1k, 0.5 BTC',
    ]) {
      assert.deepEqual(
        [...readPaperBalances(text, '')],
        [
          ['USDT', '100'],
          ['BTC', '0.5'],
        ],
        text,
      );
    }
    for (const text of ['USDT 10k', 'USDT 10 000', '10 000 USDT', 'USDT 10,000.00', '10 k usdt'])
      assert.deepEqual([...readPaperBalances(text, '')], [['USDT', '10000']], text);
    assert.deepEqual([...readPaperBalances('1INCH 5, 5 1000SATS', '').keys()], ['1INCH', '1000SATS']);
    for (const text of ['USDT', '10 000', 'USDT 1,000', 'USDT -1', 'USDT 1 BTC 2', 'USDT 1, USDT 2'])
      assert.throws(() => readPaperBalances(text, ''), { code: 'config' }, text);
  });
});

describe('paper trading of positions', () => {
  const rig = useCoreRig('saxo');

  it('opens, reverses and averages a position', async () => {
    await rig.open({ trading: 'paper', paperFee: 0 });
    await rig.act('place', rig.marketOrder({ quantity: 1000 }));
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: 3000 }));
    assert.deepEqual(
      (await rig.ask('positions')).map(({ quantity, averagePrice }) => [quantity, averagePrice]),
      [[-2000, 1.085]],
    );
  });

  it('does not take the proceeds of a short for free cash', async () => {
    await rig.open({ trading: 'paper', paperFee: 0, paperBalances: 'USD 100000' });
    const short = rig.marketOrder({ side: 'sell', quantity: 90_000 });
    await rig.act('place', short);
    await rig.fails(rig.act('place', short), 'rejected', /2350 USD available/);
    await rig.fails(rig.act('place', { ...short, symbol: 'GBPUSD', side: 'buy' }), 'rejected', /2350 USD/);
    assert.equal((await rig.act('place', { ...short, side: 'buy', quantity: 180_000 })).status, 'filled');
  });

  it('never fills on a stale quote, and lets a day order lapse', async () => {
    await rig.open({ trading: 'paper' });
    const seen = rig.account();
    await rig.act('place', rig.restingOrder({ timeInForce: 'day' }));
    await rig.fails(rig.act('place', rig.marketOrder({ symbol: 'MSFT:xnas', quantity: 1 })), 'denied', /delayed/);
    rig.front.market.marketState = 'Closed';
    rig.exchange.setPrice('EURUSD', '1');
    await rig.clock.advance(5000);
    rig.clock.jump(12 * 3_600_000);
    await rig.clock.advance(61_000);
    assert.deepEqual([seen.payloads('fill'), seen.payloads('order').at(-1).status], [[], 'expired']);
  });
});
