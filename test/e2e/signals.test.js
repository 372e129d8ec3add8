const assert = require('node:assert/strict');
const { once } = require('node:events');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');

const placed = (z, id, type, properties, wires = []) => ({ id, type, z, x: 0, y: 0, ...properties, wires: [wires] });
const debug = (id) => placed('tab', id, 'debug', { active: true, complete: 'true', tosidebar: true });

describe('signals in a real Node-RED', function () {
  this.timeout(90_000);
  let simulator, nodeRed;
  before(async () => (simulator = await startSimulator('binance', { stepMs: 0, seed: 1 })));
  afterEach(() => nodeRed?.stop());
  after(() => simulator.close());

  function paper(id, paperBalances, extra) {
    const venue = { venue: 'binance', environment: 'custom', ...simulator.front.addresses };
    return { id, type: 'tickwire-connection', ...venue, trading: 'paper', paperBalances, ...extra };
  }

  it('alerts on an indicator, and still shows what has fired after a deploy', async () => {
    const indicators = [{ type: 'rsi', period: 14 }];
    const flows = [
      { id: 'tab', type: 'tab' },
      paper('one', 'USDT 1'),
      placed(
        'tab',
        'rsi',
        'tickwire-indicator',
        { connection: 'one', symbols: 'BTCUSDT', interval: '1d', indicators },
        ['low'],
      ),
      placed('tab', 'low', 'tickwire-alert', { watch: 'rsi14', rule: 'below', level: '200' }, ['out']),
      placed('tab', 'send', 'inject', {}, ['cross']),
      placed('tab', 'cross', 'tickwire-alert', { rule: 'cross', levels: [{ symbol: 'X', level: 5 }] }),
      debug('out'),
    ];
    nodeRed = await startNodeRed({ flows });
    assert.match((await nodeRed.message('out')).payload, /^BTCUSDT RSI 14 is below 200: now \d+(\.\d)?\.$/);
    await nodeRed.status('cross', ({ text }) => text === 'no X yet');
    for (const payload of [4, 6]) await nodeRed.inject('send', { topic: 'X', payload });
    await nodeRed.status('cross', ({ text }) => /^fired \d+ \w+, \d\d:\d\d, watching$/.test(text));

    await nodeRed.stop();
    nodeRed.statuses.length = 0;
    await nodeRed.start();
    await nodeRed.status('low', ({ text }) => text === 'fired, re-arms above 201');
    await nodeRed.status('rsi', ({ text }) => /BTCUSDT RSI 14: \d/.test(text));
    assert.equal(nodeRed.received('out').length, 1);
  });

  it('does not repeat an alert that went out just before a kill', async () => {
    const kill = { func: 'process.kill(process.pid, "SIGKILL");', libs: [{ var: 'process', module: 'process' }] };
    const flows = [
      { id: 'tab', type: 'tab' },
      placed('tab', 'send', 'inject', {}, ['high']),
      placed('tab', 'high', 'tickwire-alert', { rule: 'above', level: '5' }, ['which']),
      placed('tab', 'which', 'function', { ...kill, func: `if (msg.kill) ${kill.func} return msg;` }, ['out']),
      debug('out'),
    ];
    nodeRed = await startNodeRed({ flows, settings: { functionExternalModules: true } });
    const killed = once(nodeRed, 'exit');
    await nodeRed.inject('send', { topic: 'FIRST', payload: 6 });
    await nodeRed.inject('send', { topic: 'X', payload: 6, kill: true }).catch(() => undefined);
    await killed;
    await nodeRed.start();
    for (const topic of ['X', 'LAST']) await nodeRed.inject('send', { topic, payload: 6 });
    await nodeRed.message('out', ({ topic }) => topic === 'LAST');
    assert.ok(nodeRed.received('out').every(({ topic }) => topic !== 'X'));
  });

  it('starts a portfolio once a partial deploy has mended one of its connections', async () => {
    const flows = (changes) => [
      { id: 'tab', type: 'tab' },
      paper('one', 'EUR 100'),
      paper('two', 'EUR 20', changes),
      placed('tab', 'total', 'tickwire-portfolio', { connections: ['one', 'two'], currency: 'EUR' }, ['out']),
      debug('out'),
    ];
    nodeRed = await startNodeRed({ flows: [] });
    for (const broken of [{ venue: 'nowhere' }, { trading: 'backtest' }]) {
      nodeRed.messages.length = 0;
      await nodeRed.deploy(flows(broken));
      await nodeRed.status('total', ({ fill }) => fill !== 'green');
      await nodeRed.deploy(flows(), 'nodes');
      assert.equal((await nodeRed.message('out')).payload.value, 120);
    }
  });

  it('adds up in euros, also in a subflow, and follows a connection through a partial deploy', async () => {
    const total = (z, id, connections, wires) =>
      placed(z, id, 'tickwire-portfolio', { connections, currency: 'EUR' }, wires);
    const flows = (balances) => [
      { id: 'tab', type: 'tab' },
      paper('one', 'EUR 100'),
      paper('two', balances),
      total('tab', 'total', ['one', 'two'], ['out']),
      { id: 'sub', type: 'subflow', in: [], out: [{ wires: [{ id: 'inner', port: 0 }] }] },
      paper('own', 'EUR 7', { z: 'sub' }),
      total('sub', 'inner', ['one', 'own']),
      placed('tab', 'instance', 'subflow:sub', {}, ['inside']),
      debug('out'),
      debug('inside'),
    ];
    nodeRed = await startNodeRed({ flows: flows('USDT 108') });
    assert.equal(Math.round((await nodeRed.message('out')).payload.value), 200);
    assert.equal((await nodeRed.message('inside')).payload.value, 107);
    await nodeRed.deploy(flows('USDT 216'), 'nodes');
    await nodeRed.message('out', ({ payload }) => Math.round(payload.value) === 300 && !payload.stale);
  });
});
