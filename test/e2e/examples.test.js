const assert = require('node:assert/strict');
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { text } = require('node:stream/consumers');
const { startNodeRed } = require('../support/node-red-process');
const { launchBrowser, readExample, screenshot, startMosquitto } = require('./tools');

describe('the examples, each in a real Node-RED', () => {
  const tested = new Set();
  let webhook, posts, broker, running;

  before(async () => {
    broker = await startMosquitto();
    webhook = createServer(async (request, response) => {
      posts.push(await text(request));
      response.end();
      webhook.emit('post');
    }).listen(0, '127.0.0.1');
    await once(webhook, 'listening');
  });
  beforeEach(() => ([posts, running] = [[], []]));
  afterEach(async () => {
    for (const nodeRed of running) {
      await nodeRed.stop();
      assert.deepEqual(
        nodeRed.log.filter((line) => /\[error\]/.test(line)),
        [],
      );
    }
  });
  after(async () => {
    webhook.close();
    await broker.stop();
  });

  /** As imported, but for the ports of the webhook and the broker. */
  async function run(name, { keep = () => true, extra = () => [], ...options } = {}) {
    tested.add(`${name}.json`);
    const flows = readExample(name).filter(keep);
    for (const node of flows) {
      if (node.type === 'http request')
        node.url = node.url.replace('127.0.0.1:8080', `127.0.0.1:${webhook.address().port}`);
      if (node.type === 'mqtt-broker') node.port = broker.port;
    }
    const nodeRed = await startNodeRed({ flows: [...flows, ...extra(flows)], ...options });
    nodeRed.press = (label) => nodeRed.inject(flows.find((node) => node.type === 'inject' && node.name === label).id);
    running.push(nodeRed);
    return nodeRed;
  }

  async function posted(pattern) {
    while (!posts.some((body) => pattern.test(body))) await once(webhook, 'post');
  }

  it('Demo: quotes from four venues, and an order with its fill and balance', async () => {
    const nodeRed = await run('Demo');
    for (const name of ['binance', 'saxo', 'roxom', 'zenith'])
      await nodeRed.message('quotes', ({ venue }) => venue === name);
    await nodeRed.press('Buy');
    assert.equal((await nodeRed.message('fills and balances', ({ kind }) => kind === 'fill')).payload.quantity, 0.001);
    await nodeRed.message('fills and balances', ({ topic, payload }) => topic === 'BTC' && payload.total === 10.000999);
    await nodeRed.press('Ask');
    assert.ok((await nodeRed.message('balances')).payload.some(({ asset }) => asset === 'USDT'));
  });

  it('Price alert to a webhook: posts once, and not again after a restart', async () => {
    const extra = (flows) => {
      const market = flows.find(({ type }) => type === 'tickwire-market');
      market.wires[0].push('quotes');
      return [{ id: 'quotes', type: 'debug', z: market.z, x: 0, y: 0 }];
    };
    const nodeRed = await run('Price alert to a webhook', { extra });
    await posted(/^BTCUSDT is above 60,000: now 6\d,\d{3}/);
    await nodeRed.crashAndRestart();
    const before = nodeRed.received('quotes').length;
    await nodeRed.until(() => nodeRed.received('quotes').length > before + 3);
    assert.equal(posts.length, 1);
  });

  it('Watch list on four venues: one table of six prices', async () => {
    const nodeRed = await run('Watch list on four venues');
    const { payload } = await nodeRed.message('watch list', (msg) => Object.keys(msg.payload).length === 6);
    assert.deepEqual(Object.keys(payload).sort(), [
      'BHP.ASX[Demo]',
      'BTCUSDT',
      'ETHUSDT',
      'EURUSD',
      'GBPUSD',
      'GOLD-BTC',
    ]);
    assert.ok(Object.values(payload).every((price) => price > 0));
  });

  it('Fill notifications: posts the fill', async () => {
    await (await run('Fill notifications')).press('Buy');
    await posted(/^Filled: buy 0\.001 BTCUSDT at \d+/);
  });

  it('Connection watchdog: warns of the outage and the silence, and of the return', async () => {
    const nodeRed = await run('Connection watchdog');
    await nodeRed.until(() => nodeRed.statuses.some((status) => /^BTCUSDT/.test(status.text)));
    await nodeRed.press('Disconnect');
    await posted(/has disconnected/);
    await posted(/^No BTCUSDT price for 15 s/);
    await nodeRed.press('Connect');
    await posted(/^BTCUSDT is back/);
  });

  it('Weekly buy: buys once, also across a crash', async () => {
    const nodeRed = await run('Weekly buy');
    await Promise.all([nodeRed.press('Buy now'), nodeRed.press('Mondays, hourly')]);
    await nodeRed.message('already bought');
    await nodeRed.crashAndRestart();
    await nodeRed.press('Buy now');
    await nodeRed.until(() => nodeRed.received('already bought').length === 2);
    assert.deepEqual(
      nodeRed.received('bought').map(({ payload }) => payload.status),
      ['filled'],
    );
  });

  it('Entry then take-profit: rests a sell 2% above the fill', async () => {
    const nodeRed = await run('Entry then take-profit');
    await nodeRed.press('Enter');
    const { side, type, status, quantity, price } = (await nodeRed.message('resting')).payload;
    assert.deepEqual([side, type, status, quantity], ['sell', 'limit', 'open', 0.00199]);
    assert.ok(Math.abs(price / 65_000 - 1.02) < 0.005, String(price));
  });

  it('Kill switch: halts when the balance falls, and denies the next order', async () => {
    const nodeRed = await run('Kill switch');
    await nodeRed.press('Spend');
    await nodeRed.message('trading', ({ topic }) => topic === 'halted');
    assert.deepEqual((await nodeRed.message('cancelled')).payload, []);
    await nodeRed.press('Spend');
    assert.match((await nodeRed.message('errors')).error.message, /halted/);
  });

  it('Home Assistant sensors: announces each sensor once, then its prices', async () => {
    const extra = (flows) => {
      const { z, broker: id } = flows.find(({ type }) => type === 'mqtt out');
      const listener = {
        id: 'listener',
        type: 'mqtt in',
        z,
        x: 0,
        y: 0,
        topic: '#',
        datatype: 'json',
        broker: id,
        wires: [['seen']],
      };
      return [listener, { id: 'seen', type: 'debug', z, x: 0, y: 0 }];
    };
    const nodeRed = await run('Home Assistant sensors', { extra });
    const topic = 'homeassistant/sensor/tickwire/binance_btcusdt/config';
    const { payload: config } = await nodeRed.message('seen', (msg) => msg.topic === topic);
    const prices = () => nodeRed.received('seen').filter((msg) => msg.topic === config.state_topic);
    await nodeRed.until(() => prices().length >= 2);
    assert.ok(prices().every(({ payload }) => payload > 60_000));
    assert.deepEqual(
      [config.name, nodeRed.received('seen').filter((msg) => msg.topic === topic).length],
      ['BTCUSDT', 1],
    );
  });

  it('Feed other Node-REDs: a second process with no connection gets the alert', async () => {
    const name = 'Feed other Node-REDs';
    const follower = await run(name, { keep: ({ type }) => !/^tickwire-(market|connection)$/.test(type) });
    await run(name, { keep: ({ type }) => type !== 'mqtt in' });
    assert.match((await follower.message('alert')).payload, /^BTCUSDT is above 60,000/);
  });

  it('Dashboard: draws the chart, takes an order from its form and lists the position', async () => {
    const nodeRed = await run('Dashboard', { modules: ['@flowfuse/node-red-dashboard'] });
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, serviceWorkers: 'block' });
      await page.goto(`${nodeRed.url}/dashboard/trading`);
      for (const [index, choice] of ['EURUSD', 'buy', 'market'].entries()) {
        await page.locator('.nrdb-ui-form .v-select, .nrdb-ui-form .v-combobox').nth(index).click();
        await page.getByRole('option', { name: choice }).click();
      }
      await page.getByLabel('Quantity').fill('10000');
      await page.getByRole('button', { name: 'Place order' }).click();
      await page.getByText('Accepted: buy 10000 EURUSD').waitFor();
      await page.getByRole('row', { name: /EURUSD\s+10000\s+1\.0/ }).waitFor();
      await page.locator('.nrdb-ui-chart canvas').waitFor();
      if (process.env.SCREENSHOTS) await page.waitForTimeout(45_000);
      await screenshot(page, 'dashboard');
    } finally {
      await browser.close();
    }
  });

  it('are all covered above', () => {
    assert.deepEqual([...tested].sort(), readdirSync(join(__dirname, '../../examples')).sort());
  });
});
