const assert = require('node:assert/strict');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { writeReport } = require('../../dist/src/backtest/report/write');
const { sampleReport } = require('../backtest/report/sample');
const { tempFolder } = require('../support/temp-folder');
const { launchBrowser } = require('./tools');

describe('the backtest report in a browser', () => {
  let browser;
  let problems;
  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());
  afterEach(() => assert.deepEqual(problems, []));

  async function show(report) {
    const path = join(tempFolder(), 'report.html');
    await writeReport(path, report);
    const page = await browser.newPage();
    problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => problems.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || problems.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    assert.equal(await page.locator('canvas').count(), 3);
    return page;
  }

  it('pages through 10,000 trades', async () => {
    const page = await show(sampleReport(10_000));
    await page.click('#last');
    assert.equal(await page.textContent('#shown'), '9,801 to 10,000 of 10,000');
    assert.match(await page.locator('#trade-rows tr').last().textContent(), /^10,000BTCUSDTLong.*Still open/);
  });

  it('shows a run with no trades', async () => {
    assert.match(await (await show(sampleReport(0))).textContent('#trades'), /no trades/);
  });

  it('shows markup as text', async () => {
    const text = '</script><!--<blink>';
    const page = await show(sampleReport(10, text));
    assert.equal(await page.locator('blink').count(), 0);
    assert.equal(await page.textContent('#trade-rows td:nth-child(2)'), text);
    assert.equal(await page.title(), `Backtest: ${text}`);
  });
});
