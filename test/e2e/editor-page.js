/* global RED */

/** Drives Node-RED's editor as a user would, and keeps its console errors. */
class EditorPage {
  errors = [];
  /** Of each message that Node-RED sent on the editor's socket. */
  socketTopics = [];

  static async open(browser, url, login) {
    const editor = new EditorPage();
    const page = (editor.page = await (await browser.newContext({ viewport: { width: 1400, height: 900 } })).newPage());
    page.setDefaultTimeout(15_000);
    // Node-RED 5 keeps its choice of theme there.
    if (process.env.DARK_THEME) await page.addInitScript(`localStorage.setItem('view-dark-theme', 'dark')`);
    page.on('websocket', (socket) =>
      socket.on('framereceived', ({ payload }) => {
        const messages = JSON.parse(payload);
        if (Array.isArray(messages)) editor.socketTopics.push(...messages.map(({ topic }) => topic));
      }),
    );
    await page.goto(`${url}/`);
    if (login) {
      await page.fill('#node-dialog-login-username', login.username);
      await page.fill('#node-dialog-login-password', login.password);
      await page.click('#node-dialog-login-submit');
    }
    await page.locator('.red-ui-palette-node[data-palette-type="tickwire-market"]').waitFor();
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    page.on('pageerror', (error) => editor.errors.push(error.message));
    page.on(
      'console',
      (line) => line.type() === 'error' && editor.errors.push(`${line.text()} ${line.location().url}`),
    );
    return editor;
  }

  get tray() {
    return this.page.locator('.red-ui-tray').last();
  }

  nodes() {
    return this.page.evaluate(() => RED.nodes.createCompleteNodeSet({ credentials: false }));
  }

  /** Resolves with the new node's id. */
  async drag(type, x, y) {
    const item = this.page.locator(`.red-ui-palette-node[data-palette-type="${type}"]`);
    await item.hover();
    await this.page.mouse.down();
    await this.page.mouse.move(x, y, { steps: 8 });
    await this.page.mouse.up();
    return (await this.nodes()).findLast((node) => node.type === type).id;
  }

  async wire(from, to) {
    await this.page.locator(`[id="${from}"] .red-ui-flow-port-output`).hover();
    await this.page.mouse.down();
    await this.page.locator(`[id="${to}"] .red-ui-flow-port-input`).hover();
    await this.page.mouse.up();
  }

  async edit(id) {
    await this.page.evaluate((nodeId) => {
      const node = RED.nodes.node(nodeId);
      if (node._def.category === 'config') RED.editor.editConfig('', node.type, nodeId);
      else RED.editor.edit(node);
    }, id);
    await this.settled();
  }

  /** A tray slides in, and takes the focus when it has arrived. */
  async settled() {
    await this.tray.locator('.tickwire-row').first().waitFor({ state: 'attached' });
    await this.page.waitForFunction(() =>
      [...globalThis.document.querySelectorAll('.red-ui-tray')].at(-1).contains(globalThis.document.activeElement),
    );
  }

  async addConnection() {
    await this.page.click('#node-input-btn-connection-add');
    await this.page.locator('#node-config-input-venue').waitFor();
    await this.settled();
  }

  row(name) {
    return this.tray.locator(`[data-field="${name}"]`);
  }

  async set(fields) {
    for (const [name, value] of Object.entries(fields)) {
      const select = this.row(name).locator('select');
      const menu = this.row(name).locator('.red-ui-typedInput-option-trigger:visible');
      if (await select.count()) await select.selectOption(value);
      else if (await menu.count()) await this.choose(menu, value);
      else await this.row(name).locator('input:visible').fill(value);
    }
  }

  /** In a typed input's list, by the choice's label. */
  async choose(menu, label) {
    await menu.click();
    await this.page.locator('.red-ui-typedInput-options:visible').getByText(label, { exact: true }).click();
  }

  /** Adds a line to an editable list, and fills its inputs by name. */
  async addEntry(name, inputs = {}) {
    await this.row(name).locator('.red-ui-editableList-addButton').click();
    await this.setEntry(name, inputs);
  }

  async setEntry(name, inputs) {
    for (const [input, value] of Object.entries(inputs)) {
      const box = this.row(name).locator('li').last().locator(`[name="${input}"]`);
      await (input === 'type' ? box.selectOption(value) : box.fill(value));
    }
  }

  problems() {
    return this.tray.locator('.tickwire-problem:visible').allTextContents();
  }

  /** The canvas is drawn with the next frame. */
  async label(id) {
    await this.page.evaluate(() => new Promise((drawn) => globalThis.requestAnimationFrame(() => setTimeout(drawn))));
    return this.page.locator(`[id="${id}"] .red-ui-flow-node-label`).textContent();
  }

  shownFields() {
    return this.tray.locator('.tickwire-row:visible').evaluateAll((rows) => rows.map((row) => row.dataset.field));
  }

  async testConnection() {
    await this.tray.locator('.tickwire-test').click();
    const steps = this.tray.locator('.tickwire-test-result .tickwire-step:not([data-result="running"])');
    await steps.first().waitFor();
    return steps.evaluateAll((lines) => lines.map((line) => `${line.dataset.result}: ${line.textContent}`));
  }

  async done() {
    const tray = await this.tray.elementHandle();
    await this.tray.locator('#node-dialog-ok, #node-config-dialog-ok').click();
    await this.page.waitForFunction((element) => !element.isConnected, tray);
  }

  async deploy() {
    await this.page.click('#red-ui-header-button-deploy');
    await this.page.getByText('Successfully deployed').last().waitFor();
  }

  async importExample(name) {
    await this.page.click('#red-ui-header-button-sidemenu');
    await this.page.click('#menu-item-import');
    await this.page.locator('#red-ui-clipboard-dialog-import-tabs').getByText('Examples').click();
    const list = this.page.locator('#red-ui-clipboard-dialog-import-tab-examples');
    await list.getByText('@tickwire/node-red-trading').click();
    await list.getByText(name, { exact: true }).click();
    await this.page.click('#red-ui-clipboard-dialog-ok');
    await this.page.locator('.red-ui-tab-label', { hasText: name }).click();
  }

  inject(id) {
    return this.page.locator(`[id="${id}"] .red-ui-flow-node-button-button`).click();
  }

  async openSidebar() {
    await this.page.evaluate(() => RED.actions.invoke('tickwire:show-sidebar'));
    return this.page.locator('.tickwire-sidebar');
  }

  /** The text that the Export dialog offers. */
  async exportAll() {
    await this.page.evaluate(() => RED.actions.invoke('core:show-export-dialog'));
    await this.page.click('#red-ui-clipboard-dialog-export-rng-full');
    const exported = await this.page.inputValue('#red-ui-clipboard-dialog-export-text');
    await this.page.click('#red-ui-clipboard-dialog-cancel');
    return exported;
  }
}

module.exports = { EditorPage };
