const assert = require('node:assert/strict');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

const COLUMNS = [380, 650, 930];

describe('common jobs, from an empty canvas and with no expression', () => {
  let browser, nodeRed, editor, connection;

  /** The first node that needs a connection makes it, with these settings; later ones choose it. */
  async function add(type, [column, row], fields = {}, { from, settings, more } = {}) {
    const id = await editor.drag(type, COLUMNS[column], 160 + 90 * row);
    if (from) await editor.wire(from, id);
    if (!type.startsWith('tickwire-')) return id;
    await editor.edit(id);
    if (settings) {
      await editor.addConnection();
      await editor.set({ environment: 'simulator', ...settings });
      await editor.done();
      connection = await editor.page.inputValue('#node-input-connection');
    } else if (await editor.page.locator('#node-input-connection').count()) {
      await editor.page.selectOption('#node-input-connection', connection);
    }
    await editor.set(fields);
    await more?.();
    assert.deepEqual(await editor.problems(), []);
    await editor.done();
    return id;
  }

  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());
  beforeEach(async () => {
    nodeRed = await startNodeRed({ flows: [] });
    editor = await EditorPage.open(browser, nodeRed.url);
  });
  afterEach(async function () {
    await screenshot(editor.page, `job ${this.currentTest.title}`);
    await editor.page.context().close();
    await nodeRed.stop();
    assert.deepEqual(editor.errors, []);
  });

  it('alerts at levels for five symbols, and on RSI', async () => {
    const levels = { BTCUSDT: '10k', ETHUSDT: '1 000', BNBUSDT: '100', SOLUSDT: '10', ETHBTC: '0,001' };
    const market = await add('tickwire-market', [0, 0], { symbols: Object.keys(levels).join(' ') }, { settings: {} });
    async function listLevels() {
      for (const level of Object.values(levels)) await editor.addEntry('levels', { level });
    }
    const alert = await add('tickwire-alert', [1, 0], {}, { from: market, more: listLevels });
    const debug = await add('debug', [2, 0], {}, { from: alert });

    const indicator = await add('tickwire-indicator', [0, 1], { symbols: 'BTCUSDT' });
    async function completeWatch() {
      await editor.row('watch').locator('input:visible').pressSequentially('rs');
      await editor.page.locator('.tickwire-completion', { hasText: 'rsi14' }).click();
    }
    // A level that every RSI is under, so that the test need not wait for a fall.
    const low = await add(
      'tickwire-alert',
      [1, 1],
      { rule: 'below', level: '100' },
      { from: indicator, more: completeWatch },
    );
    await editor.wire(low, debug);
    await editor.deploy();
    for (const symbol of Object.keys(levels))
      await nodeRed.message(debug, ({ payload }) => payload.startsWith(`${symbol} is above`));
    await nodeRed.message(debug, ({ payload }) => payload.startsWith('BTCUSDT RSI 14 is below 100'));
  });

  it('buys with a stop and a target, sells half, trails another, and gives the total', async () => {
    const sidebar = await editor.openSidebar();
    const brackets = sidebar.locator('[data-section="brackets"]');
    const entry = { symbol: 'BTCUSDT', value: '100', stopLoss: '5%', takeProfit: '10%' };
    const presses = [];
    for (const row of [0, 1, 2, 3]) presses.push(await add('inject', [0, row]));
    await add('tickwire-order', [1, 0], entry, { from: presses[0], settings: { trading: 'paper' } });
    const half = await add(
      'tickwire-order',
      [1, 1],
      { action: 'close', symbol: 'BTCUSDT', quantity: '50%' },
      { from: presses[1] },
    );
    await add('tickwire-order', [1, 2], { symbol: 'ETHUSDT', value: '100', trailingStop: '3%' }, { from: presses[2] });
    const total = await add(
      'tickwire-portfolio',
      [1, 3],
      { currency: 'USDT' },
      { from: presses[3], more: () => editor.addEntry('connections') },
    );
    const debug = await add('debug', [2, 4], {}, { from: total });
    await editor.wire(half, debug);
    await editor.deploy();

    await editor.inject(presses[0]);
    await brackets.getByText(/stop [\d,.]+ · target [\d,.]+/).waitFor();
    assert.match(await brackets.innerText(), /needs Node-RED running/);
    await editor.inject(presses[1]);
    await nodeRed.message(debug, ({ kind, payload }) => kind === 'order' && payload.side === 'sell');
    await editor.inject(presses[2]);
    await brackets.getByText(/trailing at [\d,.]+/).waitFor();
    await editor.inject(presses[3]);
    const holds = (payload, name) => payload.holdings.find((holding) => holding.name === name);
    const { payload } = await nodeRed.message(debug, (msg) => msg.kind === 'portfolio' && holds(msg.payload, 'ETH'));
    assert.ok(Math.abs(holds(payload, 'BTC').value - 50) < 3, JSON.stringify(payload));
    assert.equal(typeof holds(payload, 'BTC').profit, 'number');
  });

  it("backtests last year's golden crosses, opens the report, and runs the same flow on paper", async () => {
    const from = new Date(Date.now() - 360 * 86_400_000).toISOString().slice(0, 10);
    async function listAverages() {
      await editor.setEntry('indicators', { type: 'sma', period: '50' });
      await editor.addEntry('indicators', { period: '200' });
    }
    const indicator = await add(
      'tickwire-indicator',
      [0, 0],
      { symbols: 'BTCUSDT' },
      { settings: { trading: 'backtest', from }, more: listAverages },
    );
    const cross = { watch: 'sma50', rule: 'cross', level: 'sma200' };
    const golden = await add('tickwire-alert', [0, 2], { ...cross, direction: 'up' }, { from: indicator });
    const death = await add('tickwire-alert', [0, 4], { ...cross, direction: 'down' }, { from: indicator });
    const buy = await add('tickwire-order', [2, 2], { symbol: 'BTCUSDT', value: '90%' }, { from: golden });
    await add('tickwire-order', [2, 4], { action: 'close', symbol: 'BTCUSDT' }, { from: death });
    await editor.deploy();

    const sidebar = await editor.openSidebar();
    await sidebar.getByRole('button', { name: 'Run backtest' }).click();
    await sidebar.getByText('The backtest has finished.').waitFor({ timeout: 90_000 });
    assert.match(await sidebar.innerText(), /Closed trades\s+[1-9]/);
    await screenshot(editor.page, 'sidebar-backtest');
    const [report] = await Promise.all([
      editor.page.waitForEvent('popup'),
      sidebar.getByRole('button', { name: 'Open report' }).click(),
    ]);
    await report.frameLocator('iframe').locator('canvas').first().waitFor();
    await screenshot(report, 'report');
    await report.close();

    await editor.edit(connection);
    await editor.set({ trading: 'paper' });
    await editor.done();
    await editor.deploy();
    await nodeRed.status(buy, ({ text }) => /paper/.test(text));
    await sidebar.locator('[data-section="balances"]').getByText('10,000').waitFor();
  });
});
