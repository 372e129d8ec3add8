const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:http');
const { getPriority } = require('node:os');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { backtestFlow, crossStrategy, historyFile, randomRows, simulated } = require('../backtest/flows');
const { startNodeRed } = require('../support/node-red-process');
const { needsReference, referencePath } = require('../support/reference');
const { tempFolder } = require('../support/temp-folder');

const debug = { type: 'debug' };
const code = (func, to, more) => ({ type: 'function', func, outputs: 1, to, ...more });
const quotes = (to) => ({ type: 'tickwire-market', symbols: 'ACME', to });
const rows = (count) => ({ historyFile: historyFile(randomRows(count, 1)) });

/** Of another package: it makes a new message, and never says that it is done. */
const OTHER_NODE = `module.exports = (RED) => RED.nodes.registerType('anew', function (properties) {
  RED.nodes.createNode(this, properties);
  this.on('input', ({ payload }) => this.send({ payload }));
});`;

function isAlive(pid) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).startsWith('Z');
  } catch {
    return false;
  }
}

describe('a backtest in a real Node-RED', function () {
  this.timeout(120_000);
  let nodeRed;
  before(async () => {
    const env = { TICKWIRE_BACKTEST_MB: '200', VENUE_KEY: 'secret', VENUE_SECRET: 'a-long-secret', GREETING: 'hello' };
    const contextStorage = { default: 'fast', fast: { module: 'memory' }, disk: { module: 'localfilesystem' } };
    const userDir = tempFolder();
    mkdirSync(join(userDir, 'nodes'));
    writeFileSync(join(userDir, 'nodes', 'anew.js'), OTHER_NODE);
    writeFileSync(join(userDir, 'nodes', 'anew.html'), '<script type="text/html" data-template-name="anew"></script>');
    nodeRed = await startNodeRed({
      flows: [],
      userDir,
      env,
      settings: { contextStorage, functionGlobalContext: { seed: 5 } },
    });
  });
  after(() => nodeRed.stop());

  async function deploy(nodes, connection, subflows = []) {
    const press = { type: 'inject', props: [], to: ['run'] };
    const flows = [...subflows, ...backtestFlow({ ...nodes, press }, connection)];
    await nodeRed.deploy(flows);
    nodeRed.messages.length = 0;
    return flows;
  }

  const result = async () =>
    (await nodeRed.until(() => nodeRed.received('result')[0], 'the result', 100_000)).payload.detail;

  async function backtest(...flow) {
    await deploy(...flow);
    await nodeRed.inject('press');
    return result();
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
    const { outcome, error } = await backtest(nodes, rows(3));
    assert.equal(outcome, 'failed');
    assert.match(error, /does not settle.*loop through the change node "Round" \(round\)/);
    assert.deepEqual(
      nodeRed.received('errors').map((msg) => msg.error.message),
      [error],
    );
  });

  it('works on a copy of the context and the environment, with modules and no credential', async () => {
    const initialize = `global.set('counter', global.get('counter') ?? { n: 0, add() { return ++this.n; } });
      const step = 1; global.set('closure', () => step); flow.set('held', 3, 'disk');`;
    const read = `const { env: variables } = process;
      node.status({ text: 'at work' }); node.warn('Careful');
      let refusal; try { global.get('closure')(); } catch (error) { refusal = error.message; }
      const held = flow.get('held', 'disk'); flow.set('held', held + 1, 'disk');
      return { payload: [global.get('counter').add(), global.get('seed'), held, variables.GREETING, variables.VENUE_KEY], refusal };`;
    const nodes = {
      live: { ...simulated, credentials: { apiKey: '${VENUE_KEY}' } },
      look: { type: 'inject', props: [], to: ['setUp'] },
      setUp: code(`return { payload: [global.get('counter').n, flow.get('held', 'disk')] };`, ['looked'], {
        initialize,
      }),
      quotes: quotes(['read']),
      read: code(read, ['seen'], { libs: [{ var: 'process', module: 'process' }] }),
      watcher: { type: 'status', scope: ['read'], to: ['statuses'] },
      ...{ seen: debug, looked: debug, statuses: debug },
    };
    await deploy(nodes, rows(2));
    await nodeRed.inject('press', { run: { label: 'Copy' } });
    const { label, error } = await result();
    assert.equal(label, 'Copy', error);
    const seen = nodeRed.received('seen');
    assert.deepEqual(
      seen.map(({ payload }) => payload),
      [
        [1, 5, 3, 'hello', null],
        [2, 5, 4, 'hello', null],
      ],
    );
    assert.match(seen[0].refusal, /"closure" cannot be copied into a backtest: step is not defined/);
    assert.deepEqual(
      [...seen, ...nodeRed.received('statuses')].map(({ backtest }) => backtest),
      [true, true, true, true],
    );
    await nodeRed.status('read', ({ text }) => text === 'at work');
    await nodeRed.status('quotes', ({ text }) => /not running/.test(text));
    assert.ok(
      nodeRed.statuses.some(({ id, text }) => id === 'quotes' && /^backtest: (ACME|connect|not in use)/.test(text)),
    );
    await nodeRed.logLine(/\[warn\] \[function:read\] Careful/);
    await nodeRed.inject('look');
    assert.deepEqual((await nodeRed.message('looked')).payload, [0, 3]);
  });

  it("withholds a connection's key wherever a variable or the context has it", async () => {
    const env = [
      { name: 'PLAIN', type: 'str', value: 'a-key-in-a-tab' },
      { name: 'ALIAS', type: 'env', value: 'VENUE_SECRET' },
      { name: 'HIDDEN', type: 'cred' },
      { name: 'SIZE', type: 'str', value: 'large' },
    ];
    const global = { id: 'global', type: 'global-config', env, credentials: { map: { HIDDEN: 'hidden' } } };
    const read = `const names = ['PLAIN', 'ALIAS', 'VENUE_SECRET', 'HIDDEN', 'SIZE'];
      return { payload: [...names.map((name) => env.get(name)), ...global.get('kept')].filter(Boolean) };`;
    const nodes = {
      live: { ...simulated, credentials: { apiKey: '${PLAIN}', apiSecret: '${ALIAS}' } },
      keep: code('', [], { initialize: `global.set('kept', [env.get('PLAIN'), env.get('ALIAS'), 'note']);` }),
      quotes: quotes(['read']),
      read: code(read, ['seen']),
      seen: debug,
    };
    await backtest(nodes, rows(2), [global]);
    assert.deepEqual(nodeRed.received('seen')[0].payload, ['large', 'note']);
  });

  it("shows a subflow its tab's context, though no other node of the tab is in the run", async () => {
    const place = (id, z, { to = [], ...node }) => ({ id, z, x: 0, y: 0, wires: [to], ...node });
    const others = [
      { id: 'home', type: 'tab' },
      { id: 'whole', type: 'subflow', name: 'Strategy', in: [], out: [] },
      place('prices', 'whole', { ...quotes(['size']), connection: 'tested' }),
      place('size', 'whole', code(`node.warn('Size ' + flow.get('$parent.size'));`)),
      place('strategy', 'home', { type: 'subflow:whole' }),
      place('setSize', 'home', code('', [], { initialize: `flow.set('size', 7);` })),
    ];
    await backtest({}, rows(2), others);
    assert.match(await nodeRed.logLine(/Size \w+/), /Size 7/);
  });

  it('sets off no live Status, Complete or Catch node through its Debug nodes', async () => {
    const withStatus = { ...debug, tostatus: true, statusType: 'jsonata', statusVal: 'payload' };
    const nodes = {
      quotes: quotes(['seen', 'faulty']),
      seen: withStatus,
      faulty: { ...debug, targetType: 'jsonata', complete: '$number("none")' },
      live: { type: 'inject', props: [{ p: 'payload', v: 'live', vt: 'str' }], to: ['seen'] },
      statuses: { type: 'status', scope: ['seen'], to: ['count'] },
      completions: { type: 'complete', scope: ['seen'], to: ['count'] },
      catch: { type: 'catch', to: ['count'] },
      count: code(`flow.set('heard', (flow.get('heard') ?? 0) + 1);`),
      look: { type: 'inject', props: [{ p: 'payload', v: 'heard', vt: 'flow' }], to: ['looked'] },
      looked: debug,
    };
    const heard = async () => {
      nodeRed.messages.length = 0;
      await nodeRed.inject('look');
      return (await nodeRed.message('looked')).payload ?? 0;
    };
    await deploy(nodes, rows(3));
    const before = await heard();
    await nodeRed.inject('press');
    await result();
    assert.equal(await heard(), before);
    await nodeRed.inject('live');
    await nodeRed.status('seen', ({ text }) => text === 'live');
    assert.equal(await heard(), before + 2);
  });

  it('spares the editor, lets messages out and back in, and lets no part of its result order', async () => {
    const server = createServer((_request, response) => setTimeout(() => response.end('pong'), 400));
    await new Promise((done) => server.listen(0, '127.0.0.1', done));
    const order = `return { payload: { symbol: 'BTCUSDT', side: 'buy', type: 'market', quantity: 0.001 } };`;
    const nodes = {
      quotes: quotes(['seen', 'first', 'anew']),
      first: code(`if (context.get('asked')) return; context.set('asked', true); return {};`, ['request']),
      request: {
        type: 'http request',
        method: 'GET',
        url: `http://127.0.0.1:${server.address().port}/`,
        to: ['stamp'],
      },
      stamp: code('return { payload: [msg.payload, new Date().toISOString()] };', ['answer']),
      run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['result', 'list'] },
      timer: { type: 'inject', props: [], repeat: '100000', to: ['balances'] },
      balances: { type: 'tickwire-query', query: 'balances' },
      anew: { type: 'anew', to: ['when'] },
      when: code(
        'flow.set("late", flow.get("late") || Date.now() !== msg.payload.time); return { payload: flow.get("late") };',
        ['late'],
      ),
      list: code('return { payload: [1] };', ['split']),
      split: { type: 'split', to: ['make'] },
      make: code(order, ['real']),
      live: { ...simulated, trading: 'paper' },
      real: { type: 'tickwire-order', connection: 'live', to: ['errors'] },
      ...{ seen: debug, answer: debug, late: debug },
    };
    const { candles } = await backtest(nodes, { ...rows(5000), backtestOutputs: true }).finally(() => server.close());
    const seen = nodeRed.received('seen');
    assert.ok(candles === 5000 && seen.length >= 1000 && seen.length < 2000, `${seen.length} of ${candles}`);
    assert.equal(seen.at(-1).payload.price, randomRows(5000, 1).at(-1)[3]);
    await nodeRed.logLine(/messages of this node were left out/);
    assert.deepEqual(
      nodeRed.received('answer').map(({ payload }) => payload),
      [['pong', '2024-01-01T01:00:00.000Z']],
    );
    assert.equal(nodeRed.received('late').at(-1)?.payload, false);
    assert.match((await nodeRed.message('errors')).error.message, /comes from a backtest/);
  });

  it('runs the Weekly buy example', async () => {
    const example = JSON.parse(readFileSync(join(__dirname, '../../examples/Weekly buy.json'), 'utf8'));
    const connection = example.find(({ type }) => type === simulated.type);
    const history = historyFile(randomRows(28 * 24, 1), join(tempFolder(), 'BTCUSDT.csv'));
    Object.assign(connection, { trading: 'backtest', historyFile: history });
    const run = { type: 'tickwire-control', action: 'backtest', events: [], connection: connection.id, to: ['result'] };
    const { fills, error } = await backtest({ run }, {}, example);
    assert.deepEqual(
      fills?.map(({ time }) =>
        new Date(time).toLocaleString('en', { weekday: 'short', hour: 'numeric', hour12: false }),
      ),
      Array(4).fill('Mon, 09'),
      error,
    );
  });

  it('outlives a deploy, refuses a second run, and can be stopped', async () => {
    const gate = join(tempFolder(), 'gate');
    const wait = `node.send(msg); while (!fs.existsSync(${JSON.stringify(gate)})) await fs.promises.stat('.');`;
    const nodes = {
      quotes: quotes(['wait']),
      wait: code(wait, ['seen'], { libs: [{ var: 'fs', module: 'fs' }] }),
      halt: { type: 'inject', props: [], to: ['stop'] },
      stop: { type: 'tickwire-control', action: 'stopBacktest' },
      seen: debug,
    };
    const flows = await deploy(nodes, rows(3));
    await nodeRed.inject('press');
    await nodeRed.message('seen');
    await nodeRed.inject('halt');
    assert.deepEqual(Object.values(await result()).slice(0, 2), ['stopped', 1]);

    nodeRed.messages.length = 0;
    await nodeRed.inject('press');
    await nodeRed.message('seen');
    await nodeRed.deploy(flows);
    await nodeRed.inject('press');
    assert.match((await nodeRed.message('errors')).error.message, /already running/);
    writeFileSync(gate, '');
    assert.deepEqual(Object.values(await result()).slice(0, 2), ['finished', 3]);
  });

  const faults = {
    'a crash': [`Promise.reject(new Error('Boom'));`, /crashed: .*Boom/],
    'a full heap': ['const all = []; for (;;) all.push(Array(1e5).fill(0.5));', /ran out of memory: it may use 200 MB/],
    'an endless loop': ['for (;;);', /endless loop.*function node fault/],
  };
  for (const [name, [func, cause]] of Object.entries(faults)) {
    it(`fails with the cause of ${name}`, async () => {
      const { outcome, error } = await backtest({ quotes: quotes(['fault']), fault: code(func) }, rows(3));
      assert.equal(outcome, 'failed');
      assert.match(error, cause);
    });
  }

  it('runs at low priority, and ends with a parent that is killed', async () => {
    const file = join(tempFolder(), 'pid');
    const libs = ['fs', 'process'].map((module) => ({ var: module, module }));
    const spin = code(`fs.writeFileSync(${JSON.stringify(file)}, String(process.pid)); for (;;);`, [], { libs });
    writeFileSync(file, '');
    await deploy({ quotes: quotes(['spin']), spin }, rows(3));
    await nodeRed.inject('press');
    while (readFileSync(file, 'utf8') === '') await delay(20);
    const pid = Number(readFileSync(file, 'utf8'));
    assert.ok(getPriority(pid) >= 10);
    await nodeRed.kill();
    for (let waits = 0; isAlive(pid); waits++) await delay(waits < 100 ? 30 : assert.fail('It is still there.'));
  });
});
