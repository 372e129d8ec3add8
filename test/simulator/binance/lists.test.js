const assert = require('node:assert/strict');
const { settle } = require('../../support/virtual-clock');
const { binanceRig } = require('./wire-client');

const symbol = 'BTCUSDT';
const SELL = { symbol, side: 'SELL', quantity: '1' };
const OCO = { ...SELL, aboveType: 'LIMIT_MAKER', abovePrice: '70000', belowType: 'STOP_LOSS', belowStopPrice: '60000' };

describe("the Binance front's lists and trailing stops", () => {
  const rig = binanceRig();
  async function start() {
    const started = await rig();
    await started.signed('userDataStream.subscribe.signature');
    return { ...started, oco: (params) => started.signed('orderList.place.oco', { ...OCO, ...params }) };
  }

  it('lose the stop when the target is partly filled', async () => {
    const { oco, exchange, events } = await start();
    const { orders, orderListId } = (await oco()).result;
    exchange.fill(orders[1].orderId, '0.25');
    await settle();
    assert.deepEqual(
      events('executionReport')
        .slice(2)
        .map(({ o, X, eR, g }) => [o, X, eR, g]),
      [
        ['STOP_LOSS', 'EXPIRED', 'OCO_TRIGGER', orderListId],
        ['LIMIT_MAKER', 'PARTIALLY_FILLED', undefined, orderListId],
      ],
    );
    assert.equal(exchange.wallet.funds('BTC').locked, '0.75');
  });

  it('end whole when one leg is cancelled, also among other orders', async () => {
    const { oco, signed, exchange, events } = await start();
    const { orders } = (await oco()).result;
    const { result } = await signed('order.cancel', { symbol, orderId: orders[1].orderId });
    assert.deepEqual([result.listOrderStatus, result.orderReports.length], ['ALL_DONE', 2]);
    assert.deepEqual(
      events('listStatus').map(({ l }) => l),
      ['EXEC_STARTED', 'ALL_DONE'],
    );
    await oco();
    await signed('order.place', { ...SELL, type: 'LIMIT_MAKER', price: '71000' });
    const all = (await signed('openOrders.cancelAll', { symbol })).result;
    assert.deepEqual([all.map((report) => 'orderReports' in report), exchange.openOrders()], [[true, false], []]);
  });

  it('are checked for types, sides, filters and funds', async () => {
    const { oco, exchange } = await start();
    for (const [params, code, words] of [
      [{ aboveType: 'LIMIT', aboveTimeInForce: 'GTC' }, -1158, /not supported/],
      [{ side: 'BUY' }, -1196, /must be above/],
      [{ belowType: 'TAKE_PROFIT' }, -1168, /contingent/],
      [{ aboveTimeInForce: 'GTC' }, -1114, /TimeInForce/],
      [{ belowStopPrice: '66000' }, -2010, /relationship/],
      [{ abovePrice: '64000' }, -2010, /relationship/],
      [{ belowTrailingDelta: 2001 }, -1013, /TRAILING_DELTA/],
      [{ quantity: '11' }, -2010, /insufficient/],
    ]) {
      const { error } = await oco(params);
      assert.deepEqual([error.code, words.test(error.msg)], [code, true], error.msg);
    }
    assert.deepEqual(exchange.openOrders(), []);
  });

  it('take a stop price beside a trailing delta only as the start of trailing', async () => {
    const { signed, exchange } = await start();
    const terms = { ...SELL, type: 'STOP_LOSS', stopPrice: '60000', trailingDelta: 100 };
    const order = exchange.orders.get((await signed('order.place', terms)).result.orderId);
    const statuses = ['60000', '59401', '59400'].map((price) => {
      exchange.setPrice(symbol, price);
      return order.status;
    });
    assert.deepEqual(
      statuses.map((status) => status === 'waiting'),
      [true, true, false],
    );
  });
});
