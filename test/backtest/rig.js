const assert = require('node:assert/strict');
const { EventEmitter, once } = require('node:events');
const { hooks } = require('@node-red/util');
const helper = require('node-red-node-test-helper');
const tickwire = require('../../dist/nodes/tickwire');
const { tempFolder } = require('../support/temp-folder');
const { backtestFlow, historyFile } = require('./flows');

helper.init(require.resolve('node-red'));

const CORE_NODES = [
  'common/20-inject',
  'common/25-catch',
  'common/25-status',
  'common/60-link',
  'function/10-function',
  'function/10-switch',
  'function/15-change',
  'function/89-delay',
  'function/rbe',
  'sequence/17-split',
].map((name) => require(`@node-red/nodes/core/${name}`));

/** Flows in the test helper. `debug` nodes keep what they get, and so do `phone` nodes, which stand for the outside. */
class BacktestRig extends EventEmitter {
  #received = new Map();

  async start(nodes, rows, connection) {
    await this.stop();
    this.#received.clear();
    this.userDir = tempFolder();
    const rig = this;
    const recorders = (RED) => {
      // The test helper leaves the hooks out.
      this.RED = Object.assign(RED, { hooks });
      for (const type of ['debug', 'phone']) {
        RED.nodes.registerType(type, function (properties) {
          RED.nodes.createNode(this, properties);
          this.on('input', (msg) => rig.emit(this.id, msg, rig.at(this.id).push(msg)));
        });
      }
    };
    this.flow = backtestFlow(nodes, { historyFile: rows && historyFile(rows), ...connection });
    helper.settings({ userDir: this.userDir });
    await helper.load([tickwire, recorders, ...CORE_NODES], this.flow);
    this.started = true;
  }

  async stop() {
    if (this.started) await helper.unload();
    this.started = false;
  }

  deploy(flow, type) {
    return helper.setFlows(flow, type);
  }

  node(id) {
    return helper.getNode(id);
  }

  at(id) {
    if (!this.#received.has(id)) this.#received.set(id, []);
    return this.#received.get(id);
  }

  payloads(id) {
    return this.at(id).map(({ payload }) => payload);
  }

  async next(id) {
    return (await once(this, id))[0];
  }

  /** Resolves with the `detail` of the result. */
  async run(outcome = 'finished') {
    const result = this.next('result');
    this.node('run').receive({});
    const { message, detail } = (await result).payload;
    assert.equal(detail.outcome, outcome, message);
    return detail;
  }

  async backtest(nodes, rows, connection) {
    await this.start(nodes, rows, connection);
    return this.run();
  }

  get hooked() {
    return ['onSend', 'onReceive', 'onComplete'].filter((hook) => this.RED.hooks.has(hook));
  }
}

/** After each test, no hook may be left. */
function useBacktestRig() {
  const rig = new BacktestRig();
  afterEach(async () => {
    await rig.stop();
    assert.deepEqual(rig.hooked, []);
  });
  return rig;
}

const code = (func, to) => ({ type: 'function', func, outputs: 1, to });
const candles = (to, more) => ({
  type: 'tickwire-market',
  channel: 'candle',
  interval: '1h',
  symbols: 'ACME',
  to,
  ...more,
});

/** Sends the orders that are listed for each candle, by its index, as that candle closes. */
function scripted(ordersByCandle, more) {
  const func = `const index = context.get('index') ?? 0;
    context.set('index', index + 1);
    const orders = [${JSON.stringify(ordersByCandle)}[index] ?? []].flat();
    return [orders.map(({ action = 'place', ...order }) => ({ action, payload: { symbol: 'ACME', ...order } }))];`;
  return {
    candles: candles(['script']),
    script: code(func, ['order']),
    order: { type: 'tickwire-order', action: 'msg', to: ['answers'] },
    answers: { type: 'debug' },
    ...more,
  };
}

module.exports = { candles, code, scripted, useBacktestRig };
