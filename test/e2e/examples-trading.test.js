const assert = require('node:assert/strict');
const { eventually, exampleRig, find, listenTo } = require('./examples-rig');

const DAY_MS = 86_400_000;
const bitcoin = ({ exchange }) => Number(exchange.wallet.funds('BTC').total);
const filledOrders = ({ exchange }, side) =>
  [...exchange.orders.values()].filter((order) => order.side === side && order.status === 'filled');
const isStatus = (status) => (msg) => msg.payload.status === status;

/** The 10 BTC that the account began with are there, with at most a remainder below one step. */
function assertOtherCoinsKept(venue) {
  assert.ok(bitcoin(venue) >= 10 && bitcoin(venue) < 10.00002, String(bitcoin(venue)));
}

describe('the examples that trade', () => {
  const { run, startVenue } = exampleRig();

  describe('Weekly buy', () => {
    it('buys once, also across a crash', async () => {
      const venue = await startVenue();
      const nodeRed = await run('Weekly buy', { venue });
      await Promise.all([nodeRed.press('Buy now'), nodeRed.press('Mondays')]);
      await nodeRed.message('already bought');
      const { payload } = await nodeRed.message('bought');
      await nodeRed.crashAndRestart();
      await nodeRed.press('Buy now');
      await nodeRed.nth('already bought', 2);
      assert.equal(venue.exchange.orders.size, 1);
      assert.equal(nodeRed.received('bought').length, 1);
      assert.match(payload.clientOrderId, /^weekly-\d{4}-W\d\d$/);
    });

    it('buys nothing on the Sunday of that week, and buys again on Monday', async () => {
      const monday = Date.parse('2026-12-28T09:00Z');
      const onDay = (days) => {
        const shift = monday + days * DAY_MS - Date.now();
        const preload = JSON.stringify(require.resolve('./examples-shifted-date'));
        return { env: { TZ: 'UTC', DATE_SHIFT_MS: String(shift), NODE_OPTIONS: `--require ${preload}` } };
      };
      const edit = (flows) => (find(flows, 'tickwire-connection').trading = 'paper');
      const nodeRed = await run('Weekly buy', { edit, ...onDay(0.01) });
      await nodeRed.press('Buy now');
      await nodeRed.message('bought');
      await nodeRed.crashAndRestart(onDay(6.5));
      await nodeRed.press('Buy now');
      await nodeRed.message('already bought');
      await nodeRed.crashAndRestart(onDay(7.01));
      await nodeRed.press('Buy now');
      await nodeRed.nth('bought', 2);
      const ids = nodeRed.received('bought').map(({ payload }) => payload.clientOrderId);
      assert.deepEqual(ids, ['weekly-2026-W53', 'weekly-2027-W01']);
    });

    it('takes an unknown outcome for no purchase, and does not send it again', async () => {
      const venue = await startVenue();
      const nodeRed = await run('Weekly buy', { venue });
      venue.faults.ignoreOrders = true;
      await nodeRed.press('Buy now');
      await eventually(() => venue.faults.orderCallCount === 1);
      await nodeRed.kill();
      Object.assign(venue.faults, { ignoreOrders: false, queryLagMs: DAY_MS });
      await nodeRed.start();
      await nodeRed.press('Mondays');
      await nodeRed.message('check at the venue');
      assert.deepEqual([...nodeRed.received('bought'), ...nodeRed.received('already bought')], []);
      assert.equal(venue.faults.orderCallCount, 1);
    });
  });

  it('Entry then take-profit: a double click buys once, and the target sells just that with Node-RED off', async () => {
    const venue = await startVenue();
    const nodeRed = await run('Entry then take-profit', { venue });
    await Promise.all([nodeRed.press('Enter'), nodeRed.press('Enter')]);
    assert.equal((await nodeRed.message('errors')).error.code, 'denied');
    const { payload } = await nodeRed.message(
      'exits',
      (msg) => isStatus('active')(msg) && msg.payload.heldBy === 'venue',
    );
    const percentOff = (price) => Math.round((price / payload.entryPrice - 1) * 100);
    assert.deepEqual([payload.stopLoss, payload.takeProfit].map(percentOff), [-2, 4]);
    await eventually(() => venue.exchange.openOrders().length === 2);
    await nodeRed.kill();
    venue.exchange.setPrice('BTCUSDT', '68000');
    await nodeRed.start();
    assert.equal((await nodeRed.message('exits', isStatus('closed'))).payload.exitReason, 'takeProfit');
    assert.equal(filledOrders(venue, 'buy').length, 1);
    assertOtherCoinsKept(venue);
  });

  it('Trailing stop: follows the price up, outlasts a deploy, and sells only what it covers', async () => {
    const venue = await startVenue();
    const nodeRed = await run('Trailing stop', { venue });
    for (const button of ['Buy', 'Protect', 'Protect']) await nodeRed.press(button);
    await nodeRed.nth('answer', 3);
    await eventually(() => venue.exchange.openOrders().length === 2);
    venue.exchange.setPrice('BTCUSDT', '70000');
    venue.exchange.setPrice('BTCUSDT', '68500');
    await nodeRed.deploy(nodeRed.flows);
    assert.deepEqual(filledOrders(venue, 'sell'), []);
    venue.exchange.setPrice('BTCUSDT', '67800');
    const closed = () => nodeRed.received('stops').filter(isStatus('closed'));
    await nodeRed.until(() => closed().length === 2);
    assert.deepEqual(
      closed().map(({ payload }) => payload.exitReason),
      ['trailingStop', 'trailingStop'],
    );
    assert.equal(bitcoin(venue).toFixed(4), '9.9990');
    assert.deepEqual(nodeRed.received('errors'), []);
  });

  it('Kill switch: a crash trips it and a buy does not; stops stay; lifting the halt re-arms it', async () => {
    const venue = await startVenue({ balances: { USDT: '1000', BTC: '0.1' } });
    const { exchange } = venue;
    const byHand = { symbol: 'BTCUSDT', quantity: '0.01', timeInForce: 'gtc' };
    exchange.place({ ...byHand, side: 'buy', type: 'limit', price: '20000' });
    exchange.place({ ...byHand, side: 'sell', type: 'stop', stopPrice: '25000' });
    const edit = (flows) => {
      find(flows, 'tickwire-connection').trading = 'venue';
      listenTo(flows, Object.assign(find(flows, 'tickwire-portfolio'), { throttle: '1' }), 'totals');
    };
    const nodeRed = await run('Kill switch', { venue, edit });
    const openSides = () => exchange.openOrders().map(({ side }) => side);
    const twoMoreTotals = () => nodeRed.nth('totals', nodeRed.received('totals').length + 2);
    await nodeRed.message('totals');
    await nodeRed.press('Buy');
    await eventually(() => openSides().length === 3);
    await twoMoreTotals();
    assert.deepEqual(nodeRed.received('tripped'), []);

    exchange.setPrice('BTCUSDT', '55000');
    await nodeRed.message('tripped');
    await eventually(() => !openSides().includes('buy'));
    await twoMoreTotals();
    await nodeRed.crashAndRestart();
    await nodeRed.press('Buy');
    assert.match((await nodeRed.message('errors')).error.message, /halted/);
    await nodeRed.nth('tripped', 2);
    assert.deepEqual(openSides(), ['sell', 'sell']);
    exchange.setPrice('BTCUSDT', '51000');
    assert.equal(filledOrders(venue, 'sell').length, 1);

    await nodeRed.press('Resume');
    await nodeRed.nth('tripped', 3);
    exchange.setPrice('BTCUSDT', '65000');
    await twoMoreTotals();
    await nodeRed.press('Resume');
    await nodeRed.press('Buy');
    await nodeRed.nth('bought', 2);
    exchange.place({ ...byHand, side: 'buy', type: 'limit', price: '20000' });
    await nodeRed.press('Test');
    await nodeRed.message('tripped', ({ alert }) => alert.test);
    await nodeRed.press('Buy');
    assert.match((await nodeRed.nth('errors', 2)).error.message, /halted/);
    await twoMoreTotals();
    assert.ok(openSides().includes('buy'));
  });

  it('Moving-average strategy: trades nothing until asked, then buys with exits and reports', async () => {
    const nodeRed = await run('Moving-average strategy');
    await nodeRed.status(find(nodeRed.flows, 'tickwire-order').id, ({ text }) => /not running/.test(text));
    await nodeRed.press('Run backtest');
    const { detail } = (await nodeRed.message('result')).payload;
    assert.equal(detail.outcome, 'finished');
    assert.ok(detail.trades > 0 && detail.reportFile);
    assert.ok(nodeRed.received('orders').every(({ backtest, bracket }) => backtest && bracket));
  });

  it('Moving-average strategy: at a venue, a cross buys once with exits, and a restart does not repeat it', async () => {
    const venue = await startVenue();
    const edit = (flows) => {
      find(flows, 'tickwire-connection').trading = 'venue';
      listenTo(flows, Object.assign(find(flows, 'tickwire-indicator'), { interval: '1s' }), 'candles');
    };
    const nodeRed = await run('Moving-average strategy', { venue, edit });
    async function closeAt(price) {
      venue.exchange.setPrice('BTCUSDT', String(price));
      await nodeRed.message('candles', ({ payload }) => Math.abs(payload.close - price) < 1);
    }
    await nodeRed.message('candles');
    await closeAt(60_000);
    await closeAt(90_000);
    await eventually(() => venue.exchange.openOrders().length === 2);
    await nodeRed.crashAndRestart();
    await nodeRed.until(() => nodeRed.received('candles').filter(({ snapshot }) => snapshot).length === 2);
    await closeAt(90_500);
    assert.equal(filledOrders(venue, 'buy').length, 1);
    assert.equal(venue.exchange.openOrders().length, 2);
  });

  describe('TradingView webhook', () => {
    const SECRET = 'only-for-this-test-0123';
    const secondsAgo = (seconds) => new Date(Date.now() - seconds * 1000).toISOString().replace(/\.\d+/, '');
    const signal = (more) => ({ secret: SECRET, strategy: 'cross', symbol: 'BTCUSDT', action: 'buy', ...more });

    async function deliver({ url }, body, type = 'application/json') {
      const text = typeof body === 'string' ? body : JSON.stringify(body);
      const headers = { 'Content-Type': type, Connection: 'close' };
      const response = await fetch(`${url}/tradingview`, { method: 'POST', headers, body: text });
      assert.equal(await response.text(), '');
      return response.status;
    }

    it('refuses every call as imported, and then wrong secrets and bad signals', async () => {
      const venue = await startVenue();
      const nodeRed = await run('TradingView webhook', { venue });
      const time = secondsAgo(0);
      for (const secret of [undefined, '', null, 'your secret', 'undefined', '${TRADINGVIEW_SECRET}', SECRET])
        assert.equal(await deliver(nodeRed, signal({ secret, time })), 403, String(secret));

      const credentials = { TRADINGVIEW_SECRET: SECRET };
      await nodeRed.deploy(nodeRed.flows.map((node) => (node.type === 'tab' ? { ...node, credentials } : node)));
      for (const secret of [`${SECRET}x`, [SECRET], true])
        assert.equal(await deliver(nodeRed, signal({ secret, time })), 403);
      const flaws = [
        {},
        { time: secondsAgo(400) },
        { time: '{{timenow}}' },
        { time, action: 'hold' },
        { time, strategy: 1 },
      ];
      for (const flaw of flaws) assert.equal(await deliver(nodeRed, signal(flaw)), 400, JSON.stringify(flaw));
      assert.equal(await deliver(nodeRed, 'BTCUSDT crossed', 'text/plain'), 400);
      assert.equal(await deliver(nodeRed, signal({ time, symbol: 'ETHUSDT' })), 202);
      assert.equal((await nodeRed.message('errors')).error.code, 'denied');
      assert.equal(venue.faults.orderCallCount, 0);
    });

    it("places a repeated delivery once and a later signal anew, and sells only the strategy's own", async () => {
      const venue = await startVenue();
      const credentials = {};
      const edit = (flows) => {
        credentials[find(flows, 'tab').id] = { TRADINGVIEW_SECRET: SECRET };
        find(flows, 'tickwire-connection').maxDailyValue = '1000';
        listenTo(flows, find(flows, 'change', "this strategy's"), 'to close');
      };
      const nodeRed = await run('TradingView webhook', { venue, edit, credentials });
      const first = signal({ time: secondsAgo(60) });
      assert.deepEqual(await Promise.all([deliver(nodeRed, first), deliver(nodeRed, first, 'text/plain')]), [202, 202]);
      await nodeRed.nth('bought', 2);
      // A kill just before the stop leaves would put it in doubt, and a close is denied until that is settled.
      await eventually(() => venue.exchange.openOrders().length === 1);
      await nodeRed.crashAndRestart();
      await deliver(nodeRed, first);
      await nodeRed.nth('bought', 3);
      assert.equal(filledOrders(venue, 'buy').length, 1);
      await deliver(nodeRed, signal({ time: secondsAgo(50) }));
      await deliver(nodeRed, signal({ time: secondsAgo(50), strategy: 'other' }));
      await nodeRed.nth('bought', 5);
      assert.equal(filledOrders(venue, 'buy').length, 3);

      const sell = signal({ action: 'sell', time: secondsAgo(40) });
      await deliver(nodeRed, sell);
      await nodeRed.nth('sold', 2);
      await deliver(nodeRed, signal({ time: secondsAgo(30) }));
      await nodeRed.nth('bought', 6);
      await deliver(nodeRed, sell);
      assert.deepEqual((await nodeRed.nth('to close', 2)).payload, []);
      assert.equal(filledOrders(venue, 'sell').length, 2);

      for (const strategy of ['cross', 'other'])
        await deliver(nodeRed, signal({ action: 'sell', strategy, time: secondsAgo(0) }));
      await nodeRed.nth('sold', 4);
      assert.ok(bitcoin(venue) >= 10 && bitcoin(venue) < 10.00005, String(bitcoin(venue)));
      assert.deepEqual(nodeRed.received('errors'), []);
      assert.ok(!JSON.stringify([nodeRed.messages, nodeRed.log]).includes(SECRET));
    });
  });
});
