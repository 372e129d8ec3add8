const assert = require('node:assert/strict');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

describe('the sidebar, after the venue has cancelled a stop', () => {
  let browser, simulator, nodeRed, editor;
  after(() => Promise.all([browser?.close(), nodeRed?.stop().finally(() => simulator.close())]));

  before(async () => {
    simulator = await startSimulator('binance', { stepMs: 0 });
    const { addresses, login, credentials } = simulator.front;
    const account = { venue: 'binance', environment: 'custom', trading: 'venue', login, ...addresses };
    const entry = { source: 'form', symbol: 'BTCUSDT', side: 'buy', orderType: 'market', value: '100', stopLoss: '5%' };
    const flows = [
      { id: 'tab', type: 'tab' },
      { id: 'connection', type: 'tickwire-connection', ...account },
      { id: 'go', type: 'inject', z: 'tab', x: 100, y: 50, wires: [['order']] },
      { id: 'order', type: 'tickwire-order', z: 'tab', x: 300, y: 50, connection: 'connection', ...entry, wires: [[]] },
    ];
    browser = await launchBrowser();
    nodeRed = await startNodeRed({ flows, credentials: { connection: credentials } });
    editor = await EditorPage.open(browser, nodeRed.url);
  });

  it('offers to confirm the bracket, which puts the stop back', async () => {
    const card = (await editor.openSidebar()).locator('[data-connection="connection"]');
    const button = card.getByRole('button', { name: 'Confirm brackets' });
    await nodeRed.status('order', ({ text }) => /ready/.test(text));
    await nodeRed.inject('go', {});
    await card.getByText('Held by the venue.').waitFor();
    assert.equal(await button.count(), 0);

    simulator.exchange.cancelOrders('BTCUSDT');
    await button.click();
    await screenshot(editor.page, 'sidebar asking to confirm a bracket');
    await editor.page.getByRole('button', { name: 'Confirm them' }).click();
    await button.waitFor({ state: 'detached' });
    await card.getByText('Held by the venue.').waitFor();
    assert.equal(simulator.exchange.openOrders().length, 1);
    assert.deepEqual(editor.errors, []);
  });
});
