const assert = require('node:assert/strict');
const { Spot } = require('@binance/spot');
const { startSimulator } = require('../../../dist/src/simulator');

/** The first payload of a stream that passes the test. */
const next = (stream, wanted = () => true) =>
  new Promise((resolve) => stream.on('message', (payload) => wanted(payload) && resolve(payload)));

// The official client keeps real time, so the simulator does too.
describe("the Binance front under Binance's own client", () => {
  let simulator;
  let connection;

  const endings = [];
  const { info } = console;

  before(() => (console.info = () => undefined));
  beforeEach(async () => (simulator = await startSimulator('binance', { seed: 1, stepMs: 0 })));
  afterEach(() => {
    // The client takes a second to disconnect, so all do it at once.
    endings.push(connection.disconnect().then(simulator.close));
    assert.deepEqual(simulator.front.violations, []);
  });
  after(async () => {
    await Promise.all(endings);
    console.info = info;
  });

  it('streams quotes, trades and depth', async () => {
    const configurationWebsocketStreams = { wsURL: simulator.front.addresses.streamUrl };
    connection = await new Spot({ configurationWebsocketStreams }).websocketStreams.connect();
    const symbol = 'btcusdt';
    const payloads = Promise.all([
      next(connection.bookTicker({ symbol })),
      next(connection.trade({ symbol })),
      next(connection.diffBookDepth({ symbol, updateSpeed: '100ms' })),
    ]);
    while (simulator.front.subscriptions().flat().length < 3) await new Promise(setImmediate);
    simulator.exchange.setPrice('BTCUSDT', '64000');

    const [quote, trade, diff] = await payloads;
    assert.deepEqual([quote.s, quote.b], ['BTCUSDT', '64000.00000000']);
    assert.deepEqual([trade.p, trade.m], ['64000.00000000', true]);
    assert.equal(diff.u, quote.u);
  });

  it('places, reads and cancels an OCO with a trailing stop', async () => {
    const configurationWebsocketAPI = { ...simulator.front.credentials, wsURL: simulator.front.addresses.apiUrl };
    connection = await new Spot({ configurationWebsocketAPI }).websocketAPI.connect();
    const { stream } = await connection.userDataStreamSubscribeSignature();
    const done = next(stream, (event) => event.e === 'listStatus' && event.L === 'ALL_DONE');
    const symbol = 'BTCUSDT';

    const { data: placed } = await connection.orderListPlaceOco({
      symbol,
      side: 'SELL',
      quantity: 10,
      listClientOrderId: 'pair',
      aboveType: 'LIMIT_MAKER',
      abovePrice: 70000,
      belowType: 'STOP_LOSS',
      belowTrailingDelta: 500,
    });
    const { data: read } = await connection.orderListStatus({ origClientOrderId: 'pair' });
    assert.deepEqual([read.listOrderStatus, read.orders], ['EXECUTING', placed.orders]);
    const { data: stop } = await connection.orderStatus({ symbol, orderId: read.orders[0].orderId });
    assert.deepEqual([stop.type, stop.trailingDelta, stop.orderListId], ['STOP_LOSS', 500, placed.orderListId]);
    assert.equal((await connection.openOrderListsStatus()).data.length, 1);

    const { data: cancelled } = await connection.orderListCancel({ symbol, orderListId: placed.orderListId });
    assert.deepEqual(
      cancelled.orderReports.map(({ status }) => status),
      ['CANCELED', 'CANCELED'],
    );
    assert.equal((await done).C, 'pair');
  });

  for (const type of ['hmac', 'rsa', 'ed25519']) {
    it(`trades with an ${type} key`, async () => {
      const configurationWebsocketAPI = {
        ...simulator.front.addKey({ type }),
        wsURL: simulator.front.addresses.apiUrl,
      };
      connection = await new Spot({ configurationWebsocketAPI }).websocketAPI.connect();
      if (type === 'ed25519') await connection.sessionLogon();
      const { stream } = await (type === 'ed25519'
        ? connection.userDataStreamSubscribe()
        : connection.userDataStreamSubscribeSignature());
      const fillEvent = next(stream, (event) => event.x === 'TRADE');
      const symbol = 'BTCUSDT';

      const { data: bought } = await connection.orderPlace({ symbol, side: 'BUY', type: 'MARKET', quantity: 0.01 });
      assert.deepEqual([bought.status, bought.executedQty], ['FILLED', '0.01000000']);
      assert.equal((await fillEvent).t, bought.fills[0].tradeId);

      const limit = { symbol, side: 'SELL', type: 'LIMIT', timeInForce: 'GTC', price: 70000, quantity: 0.5 };
      const { orderId } = (await connection.orderPlace(limit)).data;
      const { data: amended } = await connection.orderAmendKeepPriority({ symbol, orderId, newQty: 0.25 });
      assert.equal(amended.amendedOrder.qty, '0.25000000');
      const { data: account } = await connection.accountStatus();
      assert.deepEqual(
        account.balances.find(({ asset }) => asset === 'BTC'),
        { asset: 'BTC', free: '9.75999000', locked: '0.25000000' },
      );
      assert.equal((await connection.orderCancel({ symbol, orderId })).data.status, 'CANCELED');
      assert.equal((await connection.myTrades({ symbol })).data.length, 1);
    });
  }
});
