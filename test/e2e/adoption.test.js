const assert = require('node:assert/strict');
const { join } = require('node:path');
const { Connection } = require('../../dist/src');
const { startNodeRed } = require('../support/node-red-process');
const { tempFolder } = require('../support/temp-folder');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

const PAPER = { venue: 'binance', environment: 'simulator', trading: 'paper' };

describe('the sidebar of a flow that was imported under new ids', () => {
  let browser, nodeRed, editor;
  after(() => Promise.all([browser?.close(), nodeRed?.stop()]));

  before(async () => {
    const userDir = tempFolder();
    const old = new Connection({ id: 'old', ...PAPER, stateDir: join(userDir, 'tickwire') });
    const entry = { symbol: 'BTCUSDT', side: 'buy', type: 'market', value: 100, stopLoss: '30%' };
    await old.place(entry).finally(() => old.close());
    const flows = [
      { id: 'tab', type: 'tab' },
      { id: 'new', type: 'tickwire-connection', ...PAPER },
    ];
    [browser, nodeRed] = [await launchBrowser(), await startNodeRed({ flows, userDir })];
  });
  before(async () => (editor = await EditorPage.open(browser, nodeRed.url)));

  it('offers the brackets that were left behind, until they are adopted', async () => {
    const card = (await editor.openSidebar()).locator('[data-connection="new"]');
    const button = card.getByRole('button', { name: 'Adopt', exact: true });
    await card.getByText('has left open brackets on BTCUSDT').first().waitFor();
    await screenshot(editor.page, 'sidebar with brackets to adopt');
    await button.click();
    await editor.page.getByRole('button', { name: 'Adopt them' }).click();
    await card.locator('[data-section="brackets"]').getByText('BTCUSDT').waitFor();
    await button.waitFor({ state: 'detached' });
    assert.deepEqual(editor.errors, []);
  });
});
