const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { startNodeRed } = require('../support/node-red-process');
const { needsReference, referencePath } = require('../support/reference');
const { backtestFlow, crossStrategy, historyFile, randomRows } = require('./flows');

describe('a backtest in a real Node-RED', () => {
  let nodeRed;
  before(async () => (nodeRed = await startNodeRed({ flows: [] })));
  after(() => nodeRed.stop());

  async function backtest(nodes, connection, subflows = []) {
    const press = { type: 'inject', props: [], to: ['run'] };
    await nodeRed.deploy([...subflows, ...backtestFlow({ ...nodes, press }, connection)]);
    nodeRed.messages.length = 0;
    await nodeRed.inject('press');
    return (await nodeRed.message('result')).payload.detail;
  }

  it('gives the fills, final value and drawdown of backtrader', async function () {
    needsReference(this);
    const strategy = crossStrategy({ fast: 20, slow: 50, interval: '1d', symbol: 'ORCL' });
    const result = await backtest(strategy, { historyFile: referencePath('ORCL.csv'), paperFee: 0.1 });
    const expected = readFileSync(referencePath('ORCL-fills.csv'), 'utf8').trim().split(/\r?\n/).slice(1);
    const row = (date, side, ...amounts) => [date, side, ...amounts.map((amount) => Number(amount).toFixed(6))];
    const day = (time) => new Date(time).toISOString().slice(0, 10);
    assert.equal(expected.length, 105);
    assert.deepEqual(
      result.fills.map(({ time, side, quantity, price, fee }) => row(day(time), side, quantity, price, fee)),
      expected.map((line) => row(...line.split(','))),
    );
    assert.deepEqual(
      [result.finalValue, result.fees, result.maxDrawdownPercent].map((figure) => figure.toFixed(2)),
      ['11077.43', '201.26', '26.96'],
    );
  });

  it('gives the same result with the alert and order inside a subflow', async () => {
    const connection = { historyFile: historyFile(randomRows(60, 3)), paperBalances: 'USD 100000' };
    const { up, buy, ...rest } = crossStrategy({ fast: 2, slow: 5, interval: '1h' });
    const plain = await backtest({ up, buy, ...rest }, connection);
    const inside = { z: 'entry', x: 0, y: 0, connection: 'tested' };
    const subflow = [
      { id: 'entry', type: 'subflow', name: 'Entry', in: [{ wires: [{ id: 'signal' }] }], out: [] },
      { ...up, ...inside, id: 'signal', wires: [['wait']] },
      {
        ...inside,
        id: 'wait',
        type: 'function',
        outputs: 1,
        func: 'await new Promise((done) => setTimeout(done, 5)); return {};',
        wires: [['order']],
      },
      { ...buy, ...inside, id: 'order', wires: [[]] },
    ];
    const nested = await backtest({ ...rest, up: { type: 'subflow:entry' } }, connection, subflow);
    assert.ok(plain.fills.length > 5);
    assert.deepEqual(nested.fills, plain.fills, nested.error);
  });

  it('fails with the names of the nodes in a loop, and raises that once', async () => {
    const nodes = {
      quotes: { type: 'tickwire-market', symbols: 'ACME', to: ['round'] },
      round: { type: 'change', name: 'Round', rules: [], to: ['round'] },
    };
    const { outcome, error } = await backtest(nodes, { historyFile: historyFile(randomRows(3, 1)) });
    assert.equal(outcome, 'failed');
    assert.match(error, /does not settle.*loop through the change node "Round" \(round\)/);
    assert.deepEqual(
      nodeRed.received('errors').map((msg) => msg.error.message),
      [error],
    );
  });
});

describe('the first backtest of a Node-RED', () => {
  it('loads no code, which would stall the live flows', async () => {
    const strategy = crossStrategy({ fast: 2, slow: 5, interval: '1h' });
    const press = { type: 'inject', props: [], to: ['run'] };
    const connection = { historyFile: historyFile(randomRows(60, 3)), paperBalances: 'USD 100000' };
    const flows = backtestFlow({ ...strategy, press }, connection);
    const nodeRed = await startNodeRed({ flows, env: { NODE_DEBUG: 'module' } });
    try {
      const isLoad = (line) => /^MODULE \d+: load ".*[\\/]dist[\\/]src[\\/]/.test(line);
      // The deploy loads this library last.
      await nodeRed.logLine(/load ".*trading-signals/);
      const before = nodeRed.log.length;
      await nodeRed.inject('press');
      assert.equal((await nodeRed.message('result')).payload.detail.outcome, 'finished');
      assert.deepEqual(nodeRed.log.slice(before).filter(isLoad), []);
    } finally {
      await nodeRed.stop();
    }
  });
});
