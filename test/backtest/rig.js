const assert = require('node:assert/strict');
const { EventEmitter, once } = require('node:events');
const runtimeNodes = require('@node-red/runtime/lib/nodes');
const { hooks } = require('@node-red/util');
const helper = require('node-red-node-test-helper');
const { registerPalette } = require('../../dist/runner/child/palette');
const { Play } = require('../../dist/runner/child/play');
const { WALL_CLOCK } = require('../../dist/runner/child/open-history');
const { extract } = require('../../dist/runner/extract');
const { sentenceOf } = require('../../dist/runner/parent/sentence');
const { venueAnswers } = require('../../dist/runner/parent/venue-answers');
const { readRunRequest } = require('../../dist/runner/request');
const { Connection } = require('../../dist/src');
const { tempFolder } = require('../support/temp-folder');
const { backtestFlow, historyFile } = require('./flows');

helper.init(require.resolve('node-red'));

const CORE_NODES = [
  'common/20-inject',
  'common/25-catch',
  'common/25-status',
  'common/60-link',
  'common/91-global-config',
  'function/10-function',
  'function/10-switch',
  'function/15-change',
  'function/89-delay',
  'function/89-trigger',
  'function/rbe',
  'sequence/17-split',
].map((name) => require(`@node-red/nodes/core/${name}`));

/**
 * Plays flows as a backtest's process does, but in this one, on the test helper. `debug` nodes keep what they get, and
 * so do `phone` nodes, which stand for the outside.
 */
class BacktestRig extends EventEmitter {
  #received = new Map();
  #venue;

  async start(nodes, rows, connection) {
    await this.stop();
    this.#received.clear();
    this.isOffline = false;
    this.userDir = tempFolder();
    this.flow = backtestFlow(nodes, { historyFile: rows && historyFile(rows), ...connection });
    helper.settings({ userDir: this.userDir });
    // The test helper leaves the hooks out.
    const palette = (RED) => void (this.RED = registerPalette(Object.assign(RED, { hooks })));
    await helper.load([palette, ...CORE_NODES], []);
    this.started = true;
  }

  async stop() {
    if (this.started) await helper.unload();
    await this.#venue?.close();
    this.started = false;
    this.#venue = undefined;
  }

  /** While a run is under way. */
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

  /** Resolves with the `detail` of the result. `request` is `msg.run`. */
  async run(outcome = 'finished', request = {}) {
    const flows = extract(this.flow, { id: 'tested', savedId: 'tested' });
    const job = { flows, connectionId: 'tested', request: readRunRequest(request), context: {} };
    const tested = flows.find(({ id }) => id === 'tested');
    const answer = venueAnswers(
      () => (this.#venue ??= new Connection({ ...tested, volatile: true, clock: WALL_CLOCK })),
    );
    const outside = {
      ask: (call) => (this.isOffline ? assert.fail('The venue was asked.') : answer(call)),
      send: ({ id }, _type, msg) => void this.emit(id, msg, this.at(id).push(msg)),
      setShowing() {},
      entering() {},
    };
    const result = await new Play(job, { RED: this.RED, deploy: (nodes) => this.#deploy(nodes) }, outside).result();
    assert.equal(result.outcome, outcome, sentenceOf(result));
    return { outcome, ...(result.summary ?? { error: result.error.message }) };
  }

  /** Each start is with an empty context. */
  async #deploy(flows) {
    const started = once(this.RED.events, 'flows:started');
    await runtimeNodes.setFlows(structuredClone(flows), {}, 'full');
    await started;
    if (flows.length === 0) await runtimeNodes.clearContext();
  }

  async backtest(nodes, rows, connection) {
    await this.start(nodes, rows, connection);
    return this.run();
  }

  get hooked() {
    return ['onSend', 'preDeliver', 'onComplete'].filter((hook) => this.RED.hooks.has(hook));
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
