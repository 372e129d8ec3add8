const assert = require('node:assert/strict');
const { settle } = require('../../support/virtual-clock');
const { binanceRig } = require('./wire-client');

const symbol = 'BTCUSDT';
const MARKET = { symbol, side: 'BUY', type: 'MARKET', quantity: '0.01' };
const LIMIT = { ...MARKET, type: 'LIMIT', timeInForce: 'GTC', price: '60000' };
const MINE = { symbol, origClientOrderId: 'mine' };

describe("the Binance front's orders", () => {
  const rig = binanceRig();
  async function start(options) {
    const started = await rig(options);
    await started.signed('userDataStream.subscribe.signature');
    return { ...started, place: (params) => started.signed('order.place', params) };
  }

  it('show one fill alike in the reply, the events and the trade list', async () => {
    const { place, signed, events } = await start();
    const { result } = await place(MARKET);
    const [trade] = (await signed('myTrades', { symbol, orderId: result.orderId })).result;
    const fill = { price: '65006.50000000', qty: '0.01000000', commission: '0.00001000', commissionAsset: 'BTC' };
    assert.deepEqual(result.fills, [{ ...fill, tradeId: trade.id }]);
    assert.deepEqual(
      events('executionReport').map(({ x, X, t }) => [x, X, t]),
      [
        ['NEW', 'NEW', -1],
        ['TRADE', 'FILLED', trade.id],
      ],
    );
    assert.deepEqual(events('outboundAccountPosition').at(-1).B, [{ a: 'BTC', f: '10.00999000', l: '0.00000000' }]);
  });

  it('are checked for params, filters and funds', async () => {
    const { place, exchange, front } = await start();
    front.setSymbolStatus('ETHUSDT', 'BREAK');
    for (const [params, code, words] of [
      [{ ...MARKET, price: '60000' }, -1106, /price/],
      [{ ...MARKET, timeInForce: 'GTC' }, -1114, /TimeInForce/],
      [{ ...MARKET, quantity: '1e-2' }, -1100, /quantity/],
      [{ ...MARKET, quantity: '0.010000001' }, -1111, /precision/],
      [{ ...MARKET, newClientOrderId: 'a.b' }, -1100, /newClientOrderId/],
      [{ ...MARKET, type: 'STOP_LOSS' }, -1102, /stopPrice/],
      [{ ...LIMIT, price: '60000.001' }, -1013, /PRICE_FILTER/],
      [{ ...LIMIT, quantity: '0.010001' }, -1013, /LOT_SIZE/],
      [{ ...LIMIT, quantity: '0.00001' }, -1013, /NOTIONAL/],
      [{ ...LIMIT, price: '1000' }, -1013, /PERCENT_PRICE_BY_SIDE/],
      [{ ...LIMIT, quantity: '100' }, -2010, /insufficient balance/],
      [{ ...MARKET, type: 'LIMIT_MAKER', price: '70000' }, -2010, /immediately match/],
      [{ ...MARKET, type: 'STOP_LOSS', stopPrice: '60000' }, -2010, /trigger immediately/],
      [{ ...MARKET, symbol: 'ETHUSDT' }, -2010, /Market is closed/],
    ]) {
      const { error } = await place(params);
      assert.equal(error.code, code, error.msg);
      assert.match(error.msg, words);
    }
    assert.equal(exchange.orders.size, 0);
  });

  it('are only acknowledged unless they are plain limit or market orders', async () => {
    const { place } = await start();
    assert.equal((await place({ ...MARKET, type: 'STOP_LOSS', stopPrice: '70000' })).result.status, undefined);
    assert.equal((await place({ ...LIMIT, timeInForce: 'IOC' })).result.status, 'EXPIRED');
  });

  it('refuse a client id only while its order is open', async () => {
    const { place, exchange } = await start();
    const { result } = await place({ ...LIMIT, newClientOrderId: 'mine' });
    assert.equal((await place({ ...MARKET, newClientOrderId: 'mine' })).error.msg, 'Duplicate order sent.');
    exchange.fill(result.orderId);
    assert.equal((await place({ ...MARKET, newClientOrderId: 'mine' })).result.status, 'FILLED');
  });

  for (const cancelKeepsId of [false, true]) {
    it(`take a new id from a cancel, which queries ${cancelKeepsId ? 'ignore' : 'follow'}`, async () => {
      const { place, signed, events } = await start({ switches: { cancelKeepsId } });
      await place({ ...LIMIT, newClientOrderId: 'mine' });
      const { result } = await signed('order.cancel', { ...MINE, newClientOrderId: 'cancel' });
      const { C, c } = events('executionReport').at(-1);
      assert.deepEqual([result.origClientOrderId, result.clientOrderId, C, c], ['mine', 'cancel', 'mine', 'cancel']);
      assert.equal((await signed('order.status', MINE)).error?.code, cancelKeepsId ? undefined : -2013);
      assert.equal((await signed('openOrders.cancelAll', { symbol })).error.code, -2011);
    });
  }

  it('take a new id from an amendment, which can only lower the quantity', async () => {
    const { place, signed, events } = await start();
    await place({ ...LIMIT, newClientOrderId: 'mine' });
    assert.equal((await signed('order.amend.keepPriority', { ...MINE, newQty: '0.02' })).error.code, -2038);
    const { amendedOrder } = (await signed('order.amend.keepPriority', { ...MINE, newQty: '0.005' })).result;
    const { x, C, c, q } = events('executionReport').at(-1);
    assert.deepEqual([x, C, c, q], ['REPLACED', 'mine', amendedOrder.clientOrderId, '0.00500000']);
    assert.equal((await signed('order.status', { ...MINE, orderId: amendedOrder.orderId })).error.code, -2039);
  });

  it('report each half of a cancel-replace', async () => {
    const { place, signed, exchange } = await start();
    const replace = async (cancelReplaceMode, more) => {
      const params = {
        ...LIMIT,
        cancelOrigClientOrderId: 'mine',
        newClientOrderId: 'mine',
        cancelReplaceMode,
        ...more,
      };
      const { status, error, result = error.data } = await signed('order.cancelReplace', params);
      return [status, result.cancelResult, result.newOrderResult, exchange.openOrders().length];
    };
    await place({ ...LIMIT, newClientOrderId: 'mine' });
    assert.deepEqual(await replace('STOP_ON_FAILURE'), [200, 'SUCCESS', 'SUCCESS', 1]);
    assert.deepEqual(await replace('STOP_ON_FAILURE', { quantity: '100' }), [409, 'SUCCESS', 'FAILURE', 0]);
    assert.deepEqual(await replace('STOP_ON_FAILURE'), [400, 'FAILURE', 'NOT_ATTEMPTED', 0]);
    assert.deepEqual(await replace('ALLOW_FAILURE'), [409, 'FAILURE', 'SUCCESS', 1]);
  });

  it('are listed by id or by a span of at most a day', async () => {
    const { place, signed, clock } = await start();
    const ids = [];
    for (let count = 0; count < 3; count++) ids.push((await place(MARKET)).result.orderId);
    const list = async (params) => {
      const { result, error } = await signed('allOrders', { symbol, limit: 2, ...params });
      return error?.code ?? result.map(({ orderId }) => orderId);
    };
    assert.deepEqual(await list({}), ids.slice(1));
    assert.deepEqual(await list({ orderId: ids[0] }), ids.slice(0, 2));
    assert.deepEqual(await list({ startTime: clock.now() + 1 }), []);
    assert.equal(await list({ startTime: 0, endTime: clock.now() }), -1127);
    assert.equal((await signed('myTrades', { symbol, fromId: 1, startTime: 1 })).error.code, -1128);
  });

  it('honour the injected faults', async () => {
    const { api, place, signed, faults, exchange, events, clock } = await start();
    faults.orderCalls.push('fail-before', 'unknown-code', 'lose-reply');
    Object.assign(faults, { queryLagMs: 1000, dropEvents: true });
    assert.deepEqual([(await place(MARKET)).status, exchange.orders.size], [503, 0]);
    assert.equal((await place({ ...MARKET, newClientOrderId: 'mine' })).error.code, -1007);
    assert.equal((await signed('order.status', MINE)).error.code, -2013);
    await clock.advance(1000);
    assert.equal((await signed('order.status', MINE)).result.status, 'FILLED');
    faults.failQueries = true;
    assert.equal((await signed('account.status')).status, 503);
    await place(MARKET);
    assert.deepEqual([api.closed, exchange.orders.size, events('executionReport')], ['1006', 2, []]);
  });

  it('share the user stream with deposits', async () => {
    const { exchange, events } = await start();
    exchange.deposit('BNB', '-1');
    await settle();
    assert.equal(events('balanceUpdate')[0].d, '-1.00000000');
    assert.equal(events('outboundAccountPosition')[0].B[0].f, '499.00000000');
  });
});
