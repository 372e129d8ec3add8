const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { backtestFlow, historyFile, randomRows } = require('../backtest/flows');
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

describe('tickwire backtest', function () {
  this.timeout(120_000);
  const command = (...words) =>
    promisify(execFile)(process.execPath, [join(__dirname, '../../dist/runner/cli.js'), 'backtest', ...words]);

  it("takes parameters and the user's settings, prints JSON, and gives a true exit code", async () => {
    const folder = tempFolder();
    const flows = join(folder, 'flows.json');
    const nodes = {
      quotes: { type: 'tickwire-market', symbols: 'ACME', to: ['size'] },
      size: {
        type: 'function',
        outputs: 1,
        func: `return { size: global.get('twice')(env.get('SIZE')) };`,
        to: ['buy'],
      },
      buy: {
        type: 'tickwire-order',
        source: 'form',
        symbol: 'ACME',
        side: 'buy',
        orderType: 'market',
        quantity: 'size',
        quantityType: 'msg',
      },
    };
    writeFileSync(flows, JSON.stringify(backtestFlow(nodes, { trading: 'venue' })));
    const settings = 'const factor = 2; exports.functionGlobalContext = { twice: (size) => factor * size };';
    writeFileSync(join(folder, 'settings.js'), settings);
    const { stdout } = await command(flows, '--set', 'SIZE=3', '--history', historyFile(randomRows(3, 1)), '--json');
    const { outcome, fills, parameters } = JSON.parse(stdout);
    assert.deepEqual([outcome, fills.map(({ quantity }) => quantity), parameters], ['finished', [6, 6], { SIZE: 3 }]);
    await assert.rejects(command(flows, '--history', 'none.csv', '--json'), {
      code: 1,
      stdout: /"failed"[^]*no such file/,
    });
    await assert.rejects(command(flows, '--set', 'SIZE'), { code: 2, stderr: /NAME=VALUE/ });
    assert.match((await command('--help')).stdout, /Exit code/);
  });

  it("asks the venue that the connection's variables stand for", async () => {
    const flows = join(tempFolder(), 'flows.json');
    const nodes = { quotes: { type: 'tickwire-market', symbols: 'BTCUSDT' } };
    writeFileSync(flows, JSON.stringify(backtestFlow(nodes, { environment: '${WHERE}', paperBalances: 'USDT 100' })));
    const { stdout } = await command(flows, '--set', 'WHERE=simulator');
    assert.match(stdout, /Candles +[1-9][^]*simulator's prices/);
  });
});
