const assert = require('node:assert/strict');
const { hashSync } = require('bcryptjs');
const { replayReport } = require('../../dist/src');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');
const { EditorPage } = require('./editor-page');
const { launchBrowser, screenshot } = require('./tools');

const PASSWORD = 'a password for this test';
const user = (username, permissions) => ({ username, permissions, password: hashSync(PASSWORD, 4) });
const SETTINGS = {
  httpAdminRoot: '/red',
  adminAuth: { type: 'credentials', users: [user('admin', '*'), user('reader', 'read')] },
};

describe('Rehearse, under httpAdminRoot with adminAuth', () => {
  let browser, nodeRed, simulator, editor;
  const press = (place, name) => place.getByRole('button', { name }).click();
  const question = (words) => editor.page.locator('.red-ui-notification', { hasText: words }).last();
  const logIn = async (username) =>
    (editor = await EditorPage.open(browser, nodeRed.url, { username, password: PASSWORD }));
  const cardOf = async (id) => (await editor.openSidebar()).locator(`[data-connection="${id}"]`);

  /** With that user's token, as the editor sends it. */
  const call = (route, body) =>
    editor.page.evaluate(
      (request) =>
        new Promise((done) =>
          globalThis.$.ajax({ ...request, complete: ({ status, responseText }) => done(`${status} ${responseText}`) }),
        ),
      {
        url: `tickwire/${route}`,
        ...(body && { method: 'POST', contentType: 'application/json', data: JSON.stringify(body) }),
      },
    );

  async function start(place, answer, symbol) {
    await press(place, /Rehearse$/);
    if (symbol) await question('step by step').locator('input').fill(symbol);
    await press(question('step by step'), answer);
  }

  async function download(place) {
    const [file] = await Promise.all([editor.page.waitForEvent('download'), press(place, 'Download the file')]);
    return replayReport(await file.path());
  }

  before(async () => {
    browser = await launchBrowser();
    simulator = await startSimulator('binance');
    const { addresses, credentials } = simulator.front;
    const connection = { type: 'tickwire-connection', venue: 'binance', environment: 'custom', ...addresses };
    nodeRed = await startNodeRed({
      flows: [
        { id: 'tab', type: 'tab', label: 'Flow' },
        { id: 'real', ...connection, trading: 'venue' },
        { id: 'practice', ...connection, trading: 'paper' },
      ],
      credentials: { real: credentials, practice: credentials },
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
      editor.errors.filter((error) => !/status of 40[01]/.test(error)),
      [],
    );
  });

  it('tries a form that is not deployed, says what to change, and places no order from it', async () => {
    await logIn('admin');
    await editor.edit('practice');
    await editor.set({ trading: 'venue' });
    const { tray } = editor;
    await start(tray, 'Rehearse without orders', 'BTCUSDX');
    await tray.getByText('The rehearsal failed').waitFor();
    assert.match(await tray.locator('[data-result="failed"]').first().innerText(), /BTCUSDX/);
    await screenshot(editor.page, 'rehearsal form failed');

    await start(tray, 'Rehearse without orders');
    await tray.getByText('The rehearsal passed (BTCUSDT, without orders)').waitFor();
    await tray.locator('[data-step="login"][data-result="passed"]').waitFor();
    await screenshot(editor.page, 'rehearsal form');
    assert.deepEqual((await download(tray)).notUnderstood, []);

    await start(tray, 'With orders…');
    await tray.getByText('Deploy this connection first.').waitFor();
    const draft = { id: 'practice', config: { venue: 'binance', environment: 'simulator' } };
    assert.match(await call('rehearsal/start', { ...draft, request: { orders: true } }), /^400 .*Deploy this/);
    assert.equal(simulator.faults.orderCallCount, 0);
  });

  it('warns of real money before orders from a paper connection, and can be called off', async () => {
    await logIn('admin');
    await editor.edit('practice');
    await start(editor.tray, 'With orders…');
    assert.match(await question('at most').innerText(), /real money/i);
    await question('at most').getByRole('button', { name: 'Go back' }).hover();
    await screenshot(editor.page, 'rehearsal form question');
    await press(question('at most'), 'Go back');
    const mode = { venue: 'binance', environment: 'simulator', trading: 'paper' };
    const request = { orders: true, maxValue: 100 };
    assert.match(await call('rehearsal/start', { id: 'practice', mode, request }), /^400 .*another mode/);
    assert.equal(simulator.faults.orderCallCount, 0);
  });

  it('marks real money as not rehearsed, until a rehearsal with orders has passed', async () => {
    await logIn('admin');
    const card = await cardOf('real');
    await card.getByText('not rehearsed', { exact: true }).click();
    await screenshot(editor.page, 'rehearsal sidebar before');
    await start(card, 'With orders…');
    assert.match(await question('at most').innerText(), /buys [\d.]+ BTCUSDT.* at most [\d.]+ USDT/);
    assert.equal(simulator.faults.orderCallCount, 0);

    simulator.faults.lateReplyMs = 2500;
    simulator.faults.orderCalls.push('late-reply');
    await press(question('at most'), 'Place the orders');
    await card.locator('[data-step="login"][data-result="passed"]').waitFor();
    await card.locator('[data-result="waiting"]', { hasText: 'Clean-up' }).waitFor();
    await screenshot(editor.page, 'rehearsal sidebar running');
    await card.getByText('The rehearsal passed (BTCUSDT, with orders)').waitFor({ timeout: 60_000 });
    assert.match(await card.innerText(), /It cost .*USDT[^]*What Tickwire assumes/);
    assert.doesNotMatch(await card.innerText(), /not rehearsed/);
    await screenshot(editor.page, 'rehearsal sidebar');
    const { entries, notUnderstood } = await download(card);
    assert.deepEqual(notUnderstood, []);
    assert.ok(entries.some(({ became }) => became.some(({ kind }) => kind === 'fill')));
  });

  it('lets a reader see the result and start nothing, and gives a stranger no file', async () => {
    await logIn('reader');
    assert.match(await call('rehearsal/file?id=real&file=/etc/hostname'), /^200 {\s+"kind": "tickwire-rehearsal"/);
    assert.match(await call('rehearsal/file?id=../real'), /^400/);
    for (const route of ['start', 'preview']) assert.match(await call(`rehearsal/${route}`, { id: 'real' }), /^401/);
    for (const route of ['rehearsal', 'rehearsal/file'])
      assert.equal((await fetch(`${nodeRed.url}/tickwire/${route}?id=real`)).status, 401);
  });
});
