const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { historyFile, randomRows } = require('../backtest/flows');
const { tempFolder } = require('../support/temp-folder');

const START_SCRIPT = join(__dirname, '../../scripts/start.js');
const backtest = (...words) =>
  promisify(execFile)(process.execPath, [START_SCRIPT, '--user-dir', tempFolder(), '--backtest', ...words]);

describe('npm start -- --backtest', function () {
  this.timeout(120_000);

  it("trades the example on the simulator's history, names the report, and exits", async () => {
    const { stdout } = await backtest();
    assert.match(stdout, /Trades +[1-9]/);
    assert.ok(existsSync(/^Report: (.*)$/m.exec(stdout)[1]));
  });

  it('takes a file, and its symbol from the name', async () => {
    const { stdout } = await backtest(historyFile(randomRows(600, 2), join(tempFolder(), 'ACME-1h.csv')));
    assert.match(stdout, /candles of ACME[^]*Candles +600\n[^]*Trades +[1-9]/);
  });

  it('fails for a file that is not there', () => assert.rejects(backtest('none.csv'), /no such file/));
});
