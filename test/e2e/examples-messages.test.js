const assert = require('node:assert/strict');
const { setTimeout: delay } = require('node:timers/promises');
const { exampleRig, find, listenTo } = require('./examples-rig');

/** A total reuses prices that are under 2 s old. */
const PRICES_AGE_MS = 2100;

describe('the examples that show and tell', () => {
  const { run, startVenue, posted, posts } = exampleRig();

  it('Demo: quotes from four venues, and an order with its fill and balances', async () => {
    const nodeRed = await run('Demo');
    for (const name of ['binance', 'saxo', 'roxom', 'zenith'])
      await nodeRed.message('quotes', ({ venue }) => venue === name);
    await nodeRed.press('Buy');
    assert.equal((await nodeRed.message('fills and balances', ({ kind }) => kind === 'fill')).payload.quantity, 0.001);
    await nodeRed.message('fills and balances', ({ topic, payload }) => topic === 'BTC' && payload.total === 10.000999);
    await nodeRed.press('Ask');
    const asked = (await nodeRed.message('balances')).payload;
    const streamed = nodeRed.received('fills and balances').filter(({ kind }) => kind === 'balance');
    const assets = new Set([...asked, ...streamed.map(({ payload }) => payload)].map(({ asset }) => asset));
    assert.deepEqual([...assets].sort(), ['BNB', 'BTC', 'ETH', 'SOL', 'USDT']);
  });

  it('Price alert to a webhook: posts once, and not again after a restart', async () => {
    const edit = (flows) => listenTo(flows, find(flows, 'tickwire-market'), 'quotes');
    const nodeRed = await run('Price alert to a webhook', { edit });
    await posted(/^BTCUSDT is above 60,000: now 6\d,\d{3}/);
    await nodeRed.nth('quotes', 2);
    await nodeRed.crashAndRestart();
    await nodeRed.nth('quotes', nodeRed.received('quotes').length + 2);
    assert.equal(posts().length, 1);
  });

  it('RSI alert: posts a sample, and then once for a fall that goes on', async () => {
    const venue = await startVenue();
    const edit = (flows) => {
      const indicator = Object.assign(find(flows, 'tickwire-indicator'), { interval: '1s' });
      listenTo(flows, indicator, 'candles');
    };
    const nodeRed = await run('RSI alert', { venue, edit });
    async function closeAt(price) {
      venue.exchange.setPrice('BTCUSDT', String(price));
      await nodeRed.message('candles', ({ payload }) => Math.abs(payload.close - price) < 1);
    }
    const alerts = () => nodeRed.received('alert').filter(({ alert }) => !alert.test);
    await nodeRed.message('candles');
    await closeAt(66_000);
    const before = alerts().length;
    for (const price of [60_000, 59_000]) await closeAt(price);
    await nodeRed.press('Test');
    await posted(/^Test: BTCUSDT RSI 14 is below 30/);
    assert.equal(alerts().length, before + 1);
    assert.ok(alerts().at(-1).alert.value < 30);
    await posted(/^BTCUSDT RSI 14 is below 30: now \d/);
  });

  it('Watch list on four venues: one table of six prices', async () => {
    const nodeRed = await run('Watch list on four venues');
    const { payload } = await nodeRed.message('watch list', (msg) => Object.keys(msg.payload).length === 6);
    assert.equal(Object.keys(payload).sort().join(' '), 'BHP.ASX[Demo] BTCUSDT ETHUSDT EURUSD GBPUSD GOLD-BTC');
    assert.ok(Object.values(payload).every((price) => price > 0));
  });

  it('Fill notifications: posts the fill, and marks one that may be a repeat', async () => {
    const edit = (flows) => {
      const { id, z } = find(flows, 'template');
      flows.push({ id: 'again', type: 'inject', z, x: 0, y: 0, wires: [[id]] });
      listenTo(flows, find(flows, 'tickwire-account'), 'fills');
    };
    const nodeRed = await run('Fill notifications', { edit });
    await nodeRed.press('Buy');
    const first = await posted(/^Filled: buy 0\.001 BTCUSDT at [\d.]+$/);
    await nodeRed.inject('again', { payload: (await nodeRed.message('fills')).payload, redelivered: true });
    assert.equal(await posted(/before/), `${first} (you may have had this message before)`);
  });

  it('Connection watchdog: warns of the outage and the silence, and of the return', async () => {
    const edit = (flows) => {
      find(flows, 'trigger').duration = '1';
      find(flows, 'tickwire-alert').window = '3';
      listenTo(flows, find(flows, 'tickwire-market'), 'quotes');
    };
    const nodeRed = await run('Connection watchdog', { edit });
    await nodeRed.message('quotes');
    await nodeRed.press('Disconnect');
    await posted(/has disconnected/);
    await posted(/^No BTCUSDT price for 3 s/);
    await nodeRed.press('Connect');
    await posted(/^BTCUSDT is back/);
  });

  it('Daily portfolio message: posts the total and the gain, and says when they are not current', async () => {
    const venue = await startVenue();
    const nodeRed = await run('Daily portfolio message', { venue });
    await nodeRed.press('Send now');
    await posted(/^Total: 14,700\.0\d USDT/);
    venue.exchange.setPrice('BTCUSDT', '66000');
    await delay(PRICES_AGE_MS);
    await nodeRed.press('At 18:00');
    const message = await posted(/^Total: 14,800\.0\d USDT/);
    assert.match(message, /^Today: \+100\.00 USDT \(\+0\.68%\)$/m);
    assert.match(message, /^BTC: 0\.1, worth 6,600\.00$/m);
    venue.faults.refuseWith = 503;
    venue.server.dropSockets();
    await delay(PRICES_AGE_MS);
    await nodeRed.press('Send now');
    await posted(/Not current/);
  });
});
