/* global RED */
const assert = require('node:assert/strict');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { exampleRig, find, listenTo } = require('./examples-rig');
const { launchBrowser, readExample, screenshot } = require('./tools');

const ROOT = join(__dirname, '../..');
const NAMES = readdirSync(join(ROOT, 'examples')).map((file) => file.replace(/\.json$/, ''));
const DASHBOARD = '@flowfuse/node-red-dashboard';
const WIDTH = 900;
/** Of the button beside a Debug node. */
const BUTTON = 25;

describe('every example', () => {
  const ofType = (name, type) => readExample(name).filter((node) => node.type === type);

  it('has a test and a line in the manual', () => {
    const files = readdirSync(__dirname).filter((file) => /^examples-.*\.test\.js$/.test(file));
    const tests = files.map((file) => readFileSync(join(__dirname, file), 'utf8')).join('\n');
    const manual = readFileSync(join(ROOT, 'docs/examples.md'), 'utf8');
    for (const name of NAMES) assert.ok(tests.includes(`run('${name}'`) && manual.includes(`[${name}]`), name);
  });

  it('opens on the simulator, with the safe values of new nodes and with limits where it trades', () => {
    for (const name of NAMES) {
      const orders = ofType(name, 'tickwire-order');
      for (const { guard } of orders) assert.equal(guard, true, name);
      for (const { throttle } of ofType(name, 'tickwire-market')) assert.ok(throttle >= 1000, name);
      for (const connection of ofType(name, 'tickwire-connection')) {
        const { id, environment, maxPriceDeviation, paperFeeAsset, trading } = connection;
        assert.deepEqual([environment, maxPriceDeviation, paperFeeAsset], ['simulator', '10', 'venue'], name);
        const hasLimits = connection.maxOrderValue && connection.maxDailyValue && connection.allowedSymbols;
        assert.ok(orders.some((order) => order.connection === id) ? hasLimits : trading !== 'venue', name);
      }
      assert.deepEqual(ofType(name, 'function'), [], name);
    }
  });

  it('needs no expression where the manual says so', () => {
    for (const name of ['Trailing stop', 'RSI alert', 'Daily portfolio message', 'Moving-average strategy'])
      assert.doesNotMatch(JSON.stringify(readExample(name)), /jsonata/, name);
  });
});

describe('the examples in a browser', () => {
  const { run } = exampleRig();
  let browser;

  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());

  function assertLayout(name, nodes, flows) {
    const left = ({ x, w }) => x - w / 2;
    const right = ({ x, w }) => x + w / 2;
    for (const node of nodes) {
      const what = `${name}: ${node.name || node.type}`;
      assert.notEqual(node.valid, false, `${what} is marked as wrong`);
      assert.ok(left(node) >= 0 && right(node) + BUTTON <= WIDTH, `${what} is out of view`);
      const covers = (other) =>
        Math.abs(other.y - node.y) < 30 && left(other) < right(node) && left(node) < right(other);
      assert.equal(nodes.filter(covers).length, 1, `${what} covers another node`);
      for (const to of flows.find(({ id }) => id === node.id).wires.flat())
        assert.ok(right(node) < left(nodes.find(({ id }) => id === to)), `${what} has a wire that runs backwards`);
    }
  }

  it('each fits 900 px, reads left to right and has no node in error; an export holds no secret', async () => {
    const secret = 'only-for-this-test-0123';
    const webhookTab = find(readExample('TradingView webhook'), 'tab');
    const credentials = { [webhookTab.id]: { TRADINGVIEW_SECRET: secret } };
    // A disabled flow is drawn alike, and dials no webhook or broker.
    const flows = NAMES.flatMap(readExample).map((node) => (node.type === 'tab' ? { ...node, disabled: true } : node));
    const nodeRed = await startNodeRed({ flows, credentials, modules: [DASHBOARD] });
    try {
      const editor = await EditorPage.open(browser, nodeRed.url);
      for (const { id, label } of flows.filter(({ type }) => type === 'tab')) {
        await editor.page.evaluate((tab) => RED.workspaces.show(tab), id);
        await editor.label(flows.find(({ z }) => z === id).id);
        const drawn = await editor.page.evaluate(
          (z) =>
            RED.nodes
              .filterNodes({ z })
              .map(({ id, type, name, x, y, w, valid }) => ({ id, type, name, x, y, w, valid })),
          id,
        );
        assertLayout(label, drawn, flows);
      }
      await editor.page.evaluate((tab) => RED.workspaces.show(tab), webhookTab.id);
      const exported = await editor.exportAll();
      assert.ok(exported.includes('TRADINGVIEW_SECRET') && !exported.includes(secret));
      await editor.page.close();
    } finally {
      await nodeRed.stop();
    }
  });

  it('Dashboard: shows the state and the total, asks first, and lists and cancels an order', async () => {
    const edit = (flows) => {
      const answer = find(flows, 'switch', 'yes?');
      listenTo(flows, answer, 'confirmed');
      listenTo(flows, find(flows, 'tickwire-order'), 'sent');
      flows.push({ id: 'confirm again', type: 'inject', z: answer.z, x: 0, y: 0, wires: [[answer.id]] });
    };
    const nodeRed = await run('Dashboard', { edit, modules: [DASHBOARD] });
    const page = await browser.newPage({ viewport: { width: 1100, height: 925 }, serviceWorkers: 'block' });
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    async function submit(type, quantity, price = '') {
      for (const [index, choice] of ['EURUSD', 'buy', type].entries()) {
        await page.locator('.nrdb-ui-form .v-select, .nrdb-ui-form .v-combobox').nth(index).click();
        await page.getByRole('option', { name: choice }).click();
      }
      await page.getByLabel('Quantity', { exact: true }).fill(quantity);
      await page.getByLabel('Limit price', { exact: true }).fill(price);
      await press('Place order');
      await page.getByText(`Place a ${type} order to buy ${quantity} EURUSD`).waitFor();
    }
    await page.goto(`${nodeRed.url}/dashboard/trading`);
    await page.getByText('connected · saxo simulator').waitFor();
    await page.getByText(/^[\d,]+\.\d\d USD$/).waitFor();
    await page.locator('.nrdb-ui-chart canvas').waitFor();

    await submit('market', '5000');
    await press('No');
    await submit('market', '10000');
    await press('Yes');
    await page.getByRole('row', { name: /EURUSD\s+10000\s+1\.0/ }).waitFor();
    await submit('limit', '20000', '1.05');
    await press('Yes');
    const resting = page.getByRole('row', { name: /EURUSD\s+buy\s+limit\s+20000\s+1\.05\s+open/ });
    await resting.waitFor();
    if (process.env.SCREENSHOTS) await page.waitForTimeout(30_000);
    await screenshot(page, 'dashboard');
    const isCut = (row) => row.closest('table').offsetWidth > row.closest('.nrdb-ui-widget').offsetWidth;
    assert.equal(await resting.evaluate(isCut), false, 'The table is cut off before its Cancel button');
    await press('Cancel');
    await page.getByText('Cancel the limit order to buy 20000 EURUSD?').waitFor();
    await press('Yes');
    await resting.waitFor({ state: 'hidden' });
    await submit('market', '900000');
    await press('Yes');
    await page.getByText(/maxOrderValue/).waitFor();
    const quantities = nodeRed.received('sent').map(({ action, payload }) => `${action} ${payload.quantity}`);
    assert.deepEqual(quantities, ['place 10000', 'place 20000', 'cancel 20000']);
    const { action, request, payload } = await nodeRed.nth('confirmed', 1);
    await nodeRed.inject('confirm again', { action, request, payload });
    assert.equal((await nodeRed.nth('sent', 4)).duplicate, true);
    await page.close();
  });
});
