/* global RED */
const assert = require('node:assert/strict');
const { hashSync } = require('bcryptjs');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, readExample, screenshot } = require('./tools');

const LOGIN = { username: 'admin', password: 'a password for this test' };
const GUARDED = {
  httpAdminRoot: '/red',
  adminAuth: {
    type: 'credentials',
    users: [{ username: LOGIN.username, password: hashSync(LOGIN.password, 4), permissions: '*' }],
  },
};

for (const [title, settings] of Object.entries({
  'the editor': {},
  'the editor under httpAdminRoot with adminAuth': GUARDED,
})) {
  describe(title, () => {
    let browser, nodeRed, editor, simulator;
    const picture = (name, target = editor.tray, options) =>
      settings.adminAuth ? undefined : screenshot(target, name, options);

    async function open(flows = []) {
      nodeRed = await startNodeRed({ flows, settings });
      editor = await EditorPage.open(browser, nodeRed.url, settings.adminAuth && LOGIN);
    }

    async function newConnection() {
      const market = await editor.drag('tickwire-market', 380, 200);
      await editor.edit(market);
      await editor.addConnection();
      return market;
    }

    before(async () => (browser = await launchBrowser()));
    after(() => browser.close());
    afterEach(async function () {
      if (this.currentTest.state === 'failed') await screenshot(editor.page, `failed ${this.currentTest.title}`);
      await editor.page.context().close();
      await nodeRed.stop();
      await simulator?.close();
      simulator = undefined;
      assert.deepEqual(editor.errors, []);
    });

    it('goes from an empty canvas to an alert with three nodes, completing the symbol', async () => {
      await open();
      const market = await newConnection();
      await editor.set({ environment: 'simulator' });
      assert.deepEqual(await editor.shownFields(), ['venue', 'environment', 'trading']);
      await editor.done();
      await editor.row('symbols').locator('input').pressSequentially('btc');
      await editor.page.locator('.tickwire-completion', { hasText: 'BTCUSDT' }).waitFor();
      await picture('market', editor.page);
      await editor.page.locator('.tickwire-completion', { hasText: 'BTCUSDT' }).click();
      await editor.done();

      const alert = await editor.drag('tickwire-alert', 580, 200);
      await editor.edit(alert);
      await editor.set({ level: '60,000' });
      assert.match(await editor.row('level').locator('.tickwire-problem').textContent(), /ambiguous/);
      await editor.set({ level: '60000' });
      await editor.done();
      const debug = await editor.drag('debug', 780, 200);
      await editor.wire(market, alert);
      await editor.wire(alert, debug);
      await editor.deploy();
      assert.match((await nodeRed.message(debug)).payload, /^BTCUSDT is above 60,000/);
      await editor.page.locator(`[id="${market}"] .red-ui-flow-node-status-label`, { hasText: /BTCUSDT 6/ }).waitFor();
    });

    it('takes a pasted PEM key, tests it before a deploy, and exports no secret', async () => {
      simulator = await startSimulator('binance', { switches: { keyType: 'ed25519' } });
      const { addresses, credentials } = simulator.front;
      await open();
      const market = await newConnection();
      await editor.set({ environment: 'custom', ...addresses, apiKey: credentials.apiKey, trading: 'venue' });
      await editor.row('privateKey').locator('input').focus();
      await editor.page.keyboard.insertText(credentials.privateKey);
      const steps = await editor.testConnection();
      assert.deepEqual(
        steps.filter((step) => !/^(passed|skipped: TLS)/.test(step)),
        [],
      );
      assert.match(steps[3], /Ed25519 key is accepted/);
      await picture('connection-tested');
      await editor.done();
      await editor.set({ symbols: 'ETHUSDT' });
      await editor.done();
      await editor.deploy();
      await nodeRed.status(market, ({ text }) => /^ETHUSDT/.test(text));

      const exported = await editor.exportAll();
      assert.match(exported, /tickwire-connection/);
      for (const secret of [credentials.apiKey, credentials.privateKey.split('\n')[1]])
        assert.ok(!exported.includes(secret));
      await editor.edit((await editor.nodes()).find(({ type }) => type === 'tickwire-connection').id);
      assert.match((await editor.testConnection())[3], /^passed/);
      await editor.set({ apiUrl: `${addresses.apiUrl}/elsewhere` });
      assert.match((await editor.testConnection())[0], /^failed.*only to the addresses stored with them/);
      assert.equal(simulator.faults.orderCallCount, 0);
    });

    it('logs in to the simulated Saxo in the browser, and the login outlives a crash', async () => {
      simulator = await startSimulator('saxo');
      const { addresses, identity, violations } = simulator.front;
      await open();
      const market = await newConnection();
      await editor.set({ venue: 'saxo', environment: 'custom', ...addresses, clientId: identity.clientId });
      const [popup] = await Promise.all([
        editor.page.waitForEvent('popup'),
        editor.tray.locator('.tickwire-log-in').click(),
      ]);
      await editor.tray.locator('.tickwire-paste').waitFor();
      await picture('connection-login');
      await popup.getByRole('button').or(popup.getByRole('link')).first().click();
      await popup.getByText('Tickwire is logged in').waitFor();
      await editor.tray.locator('.tickwire-login [data-result="passed"]').waitFor();
      await editor.done();
      assert.deepEqual(
        await editor
          .row('channel')
          .locator('option')
          .evaluateAll((all) => all.map(({ value }) => value)),
        ['quote', 'ticker', 'book', 'candle'],
      );
      await editor.set({ symbols: 'EURUSD' });
      await editor.done();
      await editor.deploy();
      await nodeRed.status(market, ({ text }) => /^EURUSD 1\.0/.test(text));
      await editor.page.goto('about:blank');
      await nodeRed.kill();
      nodeRed.statuses.length = 0;
      await nodeRed.start();
      await nodeRed.status(market, ({ text }) => /^EURUSD 1\.0/.test(text));
      assert.deepEqual(violations, []);
    });

    it('imports an example from the menu, and runs it', async () => {
      await open();
      await editor.importExample('Demo');
      await editor.deploy();
      await nodeRed.message('quotes');
      await editor.page.locator('.red-ui-flow-node-status-label', { hasText: /BHP/ }).waitFor();
      await editor.page
        .locator('.red-ui-flow-node', { hasText: /^Buy$/ })
        .locator('.red-ui-flow-node-button-button')
        .click();
      await nodeRed.message('fills and balances', ({ kind }) => kind === 'fill');
      await editor.page.locator('.red-ui-flow-node-status-label', { hasText: /filled/ }).waitFor();
      const style = '#red-ui-notifications { display: none }';
      await picture('flow', editor.page, { style, clip: { x: 200, y: 90, width: 740, height: 560 } });
    });

    it('opens and saves every form with no change', async () => {
      await open(['Demo', 'Kill switch', 'Entry then take-profit'].flatMap(readExample));
      const before = await editor.nodes();
      for (const { id, type } of before.filter((node) => node.type.startsWith('tickwire-'))) {
        await editor.edit(id);
        assert.doesNotMatch(await editor.tray.innerText(), /tickwire:|\b(common|connection|order|query)\.[a-z]+/i);
        assert.deepEqual(await editor.problems(), []);
        await picture(type);
        await editor.done();
      }
      assert.deepEqual(await editor.nodes(), before);
      assert.equal(await editor.page.evaluate(() => RED.nodes.dirty()), false);
    });

    it('marks real money in the form and on the order node, and bad values before a deploy', async () => {
      await open();
      const order = await editor.drag('tickwire-order', 400, 200);
      await editor.edit(order);
      await editor.addConnection();
      await editor.set({ trading: 'venue' });
      assert.match(await editor.tray.locator('.tickwire-risky').textContent(), /^REAL MONEY/);
      await picture('connection-real');
      await editor.done();
      assert.match(await editor.tray.locator('.tickwire-risky').textContent(), /^REAL MONEY/);
      await picture('order-real');
      await editor.done();
      assert.match(await editor.page.locator(`[id="${order}"] .red-ui-flow-node-label`).textContent(), /^REAL: /);
      assert.equal(await editor.page.evaluate((id) => RED.nodes.node(id).valid, order), false);
    });
  });
}
