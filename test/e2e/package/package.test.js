const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { VENUES } = require('../../../dist/src');
const { name: PACKAGE } = require('../../../package.json');
const { startNodeRed } = require('../../support/node-red-process');
const { needsRecordings, recordingPath } = require('../../support/recordings');
const { readExample } = require('../tools');
const { ENV, freshClone, install, run } = require('./fresh-clone');

const DEMO = readExample('Demo');
const STRATEGY = readExample('Moving-average strategy');
const [BUY, CLOSE, TRADES] = ['Buy', 'Close', 'Trades'].map((button) => DEMO.find(({ name }) => name === button).id);
const VENUE_IDS = VENUES.map(({ declaration }) => declaration.id);

const PROGRAM = `
import { Connection, type Quote } from '${PACKAGE}';
const connection = new Connection({ venue: 'binance', environment: 'simulator' });
connection.subscribe<'quote'>({ symbols: 'btc/usdt' }, {
  message({ payload }) {
    const quote: Quote = payload;
    console.log(quote.symbol);
    void connection.close();
  },
  error: console.error,
});`;

/** Runs `npm start` in a process group of its own, which `use` can wait on by its output. */
async function withNpmStart(cwd, args, use) {
  const child = spawn('npm', ['start', '--', '--port', '0', ...args], { cwd, env: ENV, detached: true });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  async function printed(pattern) {
    while (!pattern.test(output))
      await Promise.race([once(child.stdout, 'data'), closed.then(() => assert.fail(`It ended:\n${output}`))]);
    return pattern.exec(output);
  }
  try {
    await use(printed);
  } finally {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGINT');
    await closed;
  }
}

/** The demo, with protobuf prices from Saxo, gives quotes from every venue and fills an order. A backtest runs. */
async function assertDemoRuns(options) {
  const flows = DEMO.map((node) => (node.venue === 'saxo' ? { ...node, format: 'protobuf' } : node));
  const nodeRed = await startNodeRed({ flows, link: false, ...options });
  try {
    for (const venue of VENUE_IDS) await nodeRed.message('quotes', (msg) => msg.venue === venue && msg.payload.bid > 0);
    await nodeRed.inject(BUY);
    await nodeRed.message('fills and balances', ({ kind }) => kind === 'fill');
    await nodeRed.deploy(flows);
    const editorCode = await fetch(`${nodeRed.url}/nodes`, { headers: { Accept: 'text/html' } });
    assert.match(await editorCode.text(), /data-help-name="tickwire-alert"/);
    await nodeRed.deploy([...flows, ...STRATEGY]);
    await nodeRed.inject(STRATEGY.find(({ name }) => name === 'Run backtest').id);
    assert.equal((await nodeRed.message('result')).payload.detail.outcome, 'finished');
    assert.deepEqual(
      nodeRed.log.filter((line) => line.includes('[error]')),
      [],
    );
    return nodeRed.log.join('\n');
  } finally {
    assert.equal(await nodeRed.stop(), 0);
  }
}

describe('from a fresh clone', () => {
  let clone;
  before(() => (clone = freshClone()));

  it('npm start installs, builds, buys with exits, and lists the closed trade after a restart', async () => {
    const buttons = async (printed) => {
      const [, url] = await printed(/Node-RED is at (http:\/\/127\.0\.0\.1:\d+)/);
      for (const venue of VENUE_IDS) await printed(new RegExp(`${venue} +quote .* bid \\d`));
      return (id) => fetch(`${url}/inject/${id}`, { method: 'POST' });
    };
    await withNpmStart(clone, [], async (printed) => {
      const press = await buttons(printed);
      await press(BUY);
      await printed(/binance +fill +BTCUSDT +buy 0\.001 at/);
      await printed(/binance +balance +USDT/);
      await printed(/stop-loss [\d,.]+, take-profit [\d,.]+/);
      await press(CLOSE);
      await printed(/binance +fill +BTCUSDT +sell 0\.00099 at/);
    });
    await withNpmStart(clone, [], async (printed) => {
      const press = await buttons(printed);
      await press(TRADES);
      await printed(/closed trade: buy 0\.000999 BTCUSDT at [\d,.]+, left by close, profit -?\d/);
    });
  });

  describe('npm start -- --replay', () => {
    needsRecordings();

    it('plays a recording to its final books', () =>
      withNpmStart(clone, ['--replay', recordingPath('binance/market-2021-08-14.jsonl')], (printed) =>
        printed(/Its final books:\n(binance +book +\w+ +bid [\d.,]+ x .*\n){4}/),
      ));
  });

  it('installs from a git address', async () => {
    await assertDemoRuns({ userDir: install([`git+${pathToFileURL(clone)}`]) });
  });

  describe('the packed package', () => {
    let userDir;
    before(() => {
      run(clone, 'npm', 'run', 'setup');
      userDir = install([join(clone, run(clone, 'npm', 'pack').trim().split('\n').at(-1))]);
    });

    it('takes at most 10 MB with its dependencies', () => {
      const modules = join(userDir, 'node_modules');
      const files = readdirSync(modules, { recursive: true }).map((name) => statSync(join(modules, name)));
      const bytes = files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
      assert.ok(bytes > 1e6 && bytes <= 10e6, `${bytes} bytes`);
    });

    it('has the command tickwire', () => {
      const traffic = [{ time: '2026-01-01', event: 'received', where: 'host', text: '{"result":null,"id":1}' }];
      const report = { kind: 'tickwire-rehearsal', format: 1, venue: 'binance', traffic };
      writeFileSync(join(userDir, 'report.json'), JSON.stringify(report));
      assert.match(run(userDir, 'npx', '--no', 'tickwire', 'replay', 'report.json'), /binance: 1 understood/);
    });

    it('runs under Node-RED 4', async () => {
      assert.match(await assertDemoRuns({ userDir }), /Node-RED version: v4\./);
    });

    it('runs under Node-RED 5 on Node 24', async () => {
      // This package holds the binary itself. The package `node` would fetch it with an install script.
      const node = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`;
      const modules = join(install([`${node}@24`, 'node-red@5'], ['--ignore-scripts']), 'node_modules');
      const paths = { nodeBinary: join(modules, node, 'bin/node'), nodeRedPath: join(modules, 'node-red') };
      assert.match(await assertDemoRuns({ userDir, ...paths }), /Node-RED version: v5\.[^]*Node\.js +version: v24\./);
    });

    it('gives a strict TypeScript program quotes, with no Node-RED', () => {
      writeFileSync(join(userDir, 'program.ts'), PROGRAM);
      const types = ['--typeRoots', join(clone, 'node_modules/@types'), '--types', 'node'];
      run(
        userDir,
        'node',
        require.resolve('typescript/bin/tsc'),
        '--strict',
        '--module',
        'nodenext',
        ...types,
        'program.ts',
      );
      assert.equal(run(userDir, 'node', 'program.js'), 'BTCUSDT\n');
    });
  });
});
