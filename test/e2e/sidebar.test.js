/* global RED */
const assert = require('node:assert/strict');
const { existsSync, readdirSync } = require('node:fs');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { hashSync } = require('bcryptjs');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

const PASSWORD = 'a password for this test';
const USERS = {
  admin: '*',
  reader: 'read',
  // Enough for the editor and its socket.
  outsider: ['flows', 'nodes', 'settings', 'status', 'plugins', 'library', 'context'].map((part) => `${part}.read`),
};
const SETTINGS = {
  httpAdminRoot: '/red',
  adminAuth: {
    type: 'credentials',
    users: Object.entries(USERS).map(([username, permissions]) => ({
      username,
      permissions,
      password: hashSync(PASSWORD, 4),
    })),
  },
};
const MARKUP = '<b>mine</b>';
/** Longer than the sidebar's pause between two updates. */
const QUIET_MS = 1500;

function flowsFor(addresses) {
  const order = (id, y, terms) => [
    { id: `press-${id}`, type: 'inject', z: 'tab', name: id, props: [], repeat: '', x: 120, y, wires: [[id]] },
    {
      id,
      type: 'tickwire-order',
      z: 'tab',
      connection: 'account',
      source: 'form',
      symbol: 'BTCUSDT',
      side: 'buy',
      ...terms,
      x: 420,
      y,
      wires: [[]],
    },
  ];
  const connection = { type: 'tickwire-connection', venue: 'binance' };
  return [
    { id: 'tab', type: 'tab', label: 'Orders' },
    { id: 'account', ...connection, environment: 'custom', ...addresses, trading: 'venue' },
    { id: 'unused', ...connection, environment: 'simulator', trading: 'paper' },
    { id: 'misspelt', ...connection, environment: 'simulatr' },
    { id: 'past', ...connection, environment: 'simulator', trading: 'backtest' },
    {
      id: 'candles',
      type: 'tickwire-market',
      z: 'tab',
      connection: 'past',
      symbols: 'BTCUSDT',
      channel: 'candle',
      x: 200,
      y: 240,
      wires: [[]],
    },
    ...order('Rest', 80, { orderType: 'limit', quantity: '0.001', price: '60000', clientOrderId: MARKUP }),
    ...order('Enter', 160, { orderType: 'market', value: '100', stopLoss: '5%', takeProfit: '10%' }),
  ];
}

describe('the sidebar under httpAdminRoot with adminAuth', () => {
  let browser, nodeRed, simulator, editor, sidebar;
  const card = (id = 'account') => sidebar.locator(`[data-connection="${id}"]`);
  const section = (name) => card().locator(`[data-section="${name}"]`);
  const press = (place, name) => place.getByRole('button', { name, exact: true }).click();
  const answer = (name) => press(editor.page.locator('.red-ui-notification'), name);

  async function logIn(username) {
    editor = await EditorPage.open(browser, nodeRed.url, { username, password: PASSWORD });
    sidebar = await editor.openSidebar();
  }

  /** With that user's token, as the editor sends it. */
  const statusOf = (method, route) =>
    editor.page.evaluate(
      (request) => new Promise((done) => globalThis.$.ajax({ ...request, complete: ({ status }) => done(status) })),
      { method, url: `tickwire/${route}`, ...(method === 'POST' && { contentType: 'application/json', data: '{}' }) },
    );

  before(async () => {
    browser = await launchBrowser();
    simulator = await startSimulator('binance', { stepMs: 0 });
    const { addresses, credentials } = simulator.front;
    nodeRed = await startNodeRed({
      flows: flowsFor(addresses),
      credentials: { account: credentials },
      settings: SETTINGS,
    });
  });
  after(async () => {
    await Promise.all([browser.close(), nodeRed.stop()]);
    await simulator.close();
  });
  afterEach(async function () {
    if (this.currentTest.state === 'failed') await screenshot(editor.page, `failed ${this.currentTest.title}`);
    await editor.page.context().close();
    assert.deepEqual(
      editor.errors.filter((error) => !/status of 401/.test(error)),
      [],
    );
  });

  it('follows the account, and cancels, closes and halts on request', async () => {
    await logIn('admin');
    assert.match(await card().locator('> summary').innerText(), /POSSIBLY REAL MONEY/);
    assert.match(await card('misspelt').innerText(), /environment cannot be "simulatr"/);
    await section('balances').getByText('USDT').waitFor();
    await editor.inject('press-Rest');
    await section('orders').getByText(MARKUP).waitFor();
    await editor.inject('press-Enter');
    await section('brackets').getByText('Held by the venue.').waitFor();
    await section('fills')
      .getByText(/^buy .* BTCUSDT at/)
      .waitFor();
    await screenshot(editor.page, 'sidebar');

    const resting = section('orders').locator('.tickwire-line', { hasText: MARKUP });
    const calls = simulator.faults.orderCallCount;
    await press(resting, 'Cancel');
    await answer('Go back');
    await editor.page.locator('.tickwire-question').waitFor({ state: 'detached' });
    assert.equal(simulator.faults.orderCallCount, calls);
    await press(resting, 'Cancel');
    await answer('Cancel the order');
    await resting.waitFor({ state: 'hidden' });

    await press(card(), 'Halt');
    await card().getByText('Trading is halted.').first().waitFor();
    await press(section('brackets'), 'Close');
    await answer('Close it');
    await section('brackets').waitFor({ state: 'hidden' });
    // The account held 10 BTC before the entry, and closing the bracket must leave them.
    await section('balances')
      .locator('.tickwire-line', { hasText: /^BTC10(\.0000\d+)?$/ })
      .waitFor();
    await press(card(), 'Lift the halt');
    await answer('Lift the halt');
    await card().getByRole('button', { name: 'Halt', exact: true }).waitFor();

    await press(card(), 'Save diagnostics');
    assert.ok(
      existsSync(
        (
          await card()
            .getByText(/^Saved as /)
            .innerText()
        ).replace('Saved as ', ''),
      ),
    );
    assert.match(await card('unused').textContent(), /not in use/);
    assert.deepEqual(
      readdirSync(join(nodeRed.userDir, 'tickwire')).filter((file) => file.includes('unused')),
      [],
    );
  });

  it('lets a reader see the account and a report but change nothing, and asks nothing while hidden', async () => {
    await logIn('admin');
    await press(card('past'), 'Run backtest');
    await card('past').getByText('The backtest has finished.').waitFor();
    await editor.page.context().close();

    await logIn('reader');
    await section('balances').getByText('USDT').waitFor();
    assert.deepEqual(await sidebar.locator('button:enabled').allTextContents(), ['Open report']);
    const [report] = await Promise.all([editor.page.waitForEvent('popup'), press(card('past'), 'Open report')]);
    const chart = report.frameLocator('iframe').locator('canvas').first();
    assert.equal(await chart.evaluate(() => globalThis.origin), 'null', "The report shares the editor's origin.");
    await report.close();
    for (const route of ['command', 'order/cancel', 'position/close', 'diagnostics', 'backtest/start', 'backtest/stop'])
      assert.equal(await statusOf('POST', route), 401, route);

    await editor.page.evaluate(() => RED.sidebar.show('help'));
    await sidebar.waitFor({ state: 'hidden' });
    await delay(QUIET_MS);
    const requests = [];
    editor.page.on('request', (request) => requests.push(request.url()));
    await delay(QUIET_MS);
    assert.deepEqual(
      requests.filter((url) => url.includes('tickwire/')),
      [],
    );
  });

  it("shows nothing to a user without tickwire.read, also on the editor's socket", async () => {
    await logIn('outsider');
    await sidebar.getByText('needs the permission tickwire.read').waitFor();
    for (const route of ['overview', 'backtest/report?id=account']) assert.equal(await statusOf('GET', route), 401);

    const admin = await EditorPage.open(browser, nodeRed.url, { username: 'admin', password: PASSWORD });
    await (await admin.openSidebar()).locator('[data-section="balances"]').getByText('USDT').waitFor();
    await admin.page.context().close();
    const topics = new Set(editor.socketTopics.map((topic) => topic.split('/')[0]));
    assert.ok(topics.has('status'));
    assert.deepEqual(
      [...topics].filter((topic) => !['status', 'notification', 'hb'].includes(topic)),
      [],
    );
  });
});
