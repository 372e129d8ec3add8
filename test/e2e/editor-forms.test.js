/* global RED */
const assert = require('node:assert/strict');
const { VENUES } = require('../../dist/src');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

const onCanvas = (id, type, properties, row) => ({
  id,
  type: `tickwire-${type}`,
  z: 'tab',
  x: 200,
  y: 60 * row,
  wires: [[]],
  ...properties,
});

/** As the first release saved them, with none of the later properties. */
const RELEASED = [
  { id: 'tab', type: 'tab', label: 'Released' },
  { id: 'released', type: 'tickwire-connection', venue: 'zenith', environment: 'simulator', trading: 'paper' },
  onCanvas('order', 'order', { connection: 'released' }, 1),
  onCanvas('account', 'account', { connection: 'released' }, 2),
  onCanvas('control', 'control', { connection: 'released' }, 3),
  onCanvas('market', 'market', { connection: 'released', symbols: 'BHP.ASX' }, 4),
  onCanvas('alert', 'alert', { rule: 'move', percent: 2, window: 300, cooldown: '7200' }, 5),
];

describe('the forms', () => {
  let browser, nodeRed, editor;
  const saved = async (id) => (await editor.nodes()).find((node) => node.id === id);
  const pick = (node, names) => Object.fromEntries(names.map((name) => [name, node[name]]));

  async function newOrder(connection) {
    const order = await editor.drag('tickwire-order', 700, 200);
    await editor.edit(order);
    await editor.addConnection();
    await editor.set({ environment: 'simulator', trading: 'venue', ...connection });
    await editor.done();
    return order;
  }

  before(async () => {
    browser = await launchBrowser();
    nodeRed = await startNodeRed({ flows: RELEASED });
  });
  after(() => Promise.all([browser.close(), nodeRed.stop()]));
  beforeEach(async () => (editor = await EditorPage.open(browser, nodeRed.url)));
  afterEach(async function () {
    if (this.currentTest.state === 'failed') await screenshot(editor.page, `failed ${this.currentTest.title}`);
    await editor.page.context().close();
    assert.deepEqual(editor.errors, []);
  });

  it('adds nothing to a saved node but what is edited, and shows how it behaves', async () => {
    const before = await editor.nodes();
    const shown = {};
    for (const { id } of RELEASED.slice(1)) {
      await editor.edit(id);
      for (const name of ['guard', 'allowStops', 'onlyWhenOpen', 'snapshot']) {
        if (await editor.row(name).count()) shown[name] = await editor.row(name).locator('input').isChecked();
      }
      await editor.done();
    }
    assert.deepEqual(shown, { allowStops: true, onlyWhenOpen: false, guard: false, snapshot: true });
    assert.deepEqual(await editor.nodes(), before);
    assert.equal(await editor.page.evaluate(() => RED.nodes.dirty()), false);

    await editor.edit('control');
    assert.equal(await editor.row('events').getByLabel('rehearsal-finished').isChecked(), false);
    await editor.done();

    assert.equal(await editor.label('alert'), 'moves 2% in 5 min');
    await editor.edit('alert');
    await editor.row('window').locator('input').fill('1,5');
    await editor.row('window').locator('select').selectOption('h');
    await editor.done();
    assert.equal(await editor.label('alert'), 'moves 2% in 90 min');
    // Node-RED moves a node's centre when its label grows.
    const edited = await saved('alert');
    assert.deepEqual(edited, { ...before.find(({ id }) => id === 'alert'), x: edited.x, window: '5400' });
  });

  it('gives new nodes the safe values, and marks nothing before anything is typed', async () => {
    const order = await editor.drag('tickwire-order', 700, 200);
    await editor.edit(order);
    assert.deepEqual(await editor.problems(), []);
    assert.deepEqual(await editor.shownFields(), [
      ...['action', 'source', 'symbol', 'side', 'orderType', 'quantity', 'value'],
      ...['stopLoss', 'takeProfit', 'trailingStop'],
    ]);
    await editor.addConnection();
    await editor.set({ venue: 'zenith', trading: 'paper' });
    assert.deepEqual(await editor.problems(), []);
    await editor.set({ environment: 'simulator' });
    await editor.done();
    await editor.done();
    const { connection, guard } = await saved(order);
    assert.equal(guard, true);
    const safe = { maxPriceDeviation: '10', paperFeeAsset: 'venue', onlyWhenOpen: true, allowStops: false };
    assert.deepEqual(pick(await saved(connection), Object.keys(safe)), safe);
    assert.equal((await saved(await editor.drag('tickwire-market', 700, 400))).throttle, '1000');

    await editor.edit(order);
    assert.deepEqual(await editor.problems(), ['This is needed.', 'Give a quantity, or a value below.']);
  });

  it('keeps Trading and Test connection in view at 900 px on every venue', async () => {
    await editor.edit('released');
    for (const { declaration } of VENUES) {
      await editor.set({ venue: declaration.id, environment: 'custom', trading: 'venue' });
      for (const part of [editor.row('trading').locator('select'), editor.tray.locator('.tickwire-test')]) {
        const isOnTop = await part.evaluate((element) => {
          const { x, y, width, height } = element.getBoundingClientRect();
          return element.contains(globalThis.document.elementFromPoint(x + width / 2, y + height / 2));
        });
        assert.ok(isOnTop, declaration.id);
      }
    }
  });

  it('labels an order by its terms, says who holds its exits, and settles a number with one click', async () => {
    const order = await newOrder();
    await editor.set({ symbol: 'BTCUSDT', value: '100', stopLoss: '5%', takeProfit: '10%' });
    assert.match(
      await editor.tray.locator('.tickwire-held').innerText(),
      /^Binance Spot holds the stop-loss and the take/,
    );
    await editor.done();
    assert.equal(await editor.label(order), 'market buy BTCUSDT for 100, SL 5%, TP 10%');

    await editor.edit(order);
    await editor.set({ side: 'Sell', orderType: 'Limit', value: '', quantity: '50%', stopLoss: '', takeProfit: '' });
    await editor.set({ price: '70.000' });
    assert.match(await editor.row('price').innerText(), /Read as 70\./);
    await editor.row('price').getByRole('button', { name: '70000' }).click();
    await editor.done();
    assert.equal(await editor.label(order), 'limit sell 50% BTCUSDT at 70000');
  });

  it("amends a bracket's exits on a venue that cannot amend an order", async () => {
    const order = await newOrder({ venue: 'roxom' });
    await editor.set({ action: 'amend', clientOrderId: 'entry-1', stopLoss: '2%' });
    assert.ok(!(await editor.shownFields()).includes('price'));
    await editor.done();
    assert.equal(await editor.page.evaluate((id) => RED.nodes.node(id).valid, order), true);
  });

  it("keeps each node's help within the sidebar", async () => {
    const { NODES } = await import('../../scripts/build-help.mjs');
    const help = editor.page
      .locator('.red-ui-help:visible', { has: editor.page.locator('.tickwire-properties') })
      .first();
    for (const node of NODES) {
      await editor.page.evaluate((type) => RED.sidebar.help.show(type), `tickwire-${node}`);
      await help.getByRole('heading', { name: node, exact: true }).waitFor();
      assert.equal(await help.evaluate(({ scrollWidth, clientWidth }) => scrollWidth - clientWidth), 0, node);
    }
  });

  it("counts a portfolio as its connections' user, and exports them with it", async () => {
    const portfolio = await editor.drag('tickwire-portfolio', 700, 200);
    await editor.edit(portfolio);
    await editor.addEntry('connections');
    await editor.addEntry('connections');
    await editor.row('connections').locator('.red-ui-editableList-item-remove').last().click();
    await editor.row('connections').locator('li').nth(1).waitFor({ state: 'detached' });
    await editor.set({ currency: 'AUD' });
    await editor.done();
    const seen = await editor.page.evaluate((id) => {
      const node = RED.nodes.node(id);
      const exported = RED.nodes.createExportableNodeSet([node]).map((part) => part.id);
      return [node.valid, RED.nodes.node('released').users.includes(node), exported.includes('released')];
    }, portfolio);
    assert.deepEqual(seen, [true, true, true]);
  });
});
