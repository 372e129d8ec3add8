const assert = require('node:assert/strict');
const helper = require('node-red-node-test-helper');
const tickwire = require('../../dist/nodes/tickwire');
const { systemClock } = require('../../dist/src/model/clock');
const { tempFolder } = require('./temp-folder');
const { VirtualClock } = require('./virtual-clock');

helper.init(require.resolve('node-red'));

/** Puts the nodes, which use the system clock, on a virtual one. Returns it and what undoes that. */
function virtualTime() {
  const real = { ...systemClock };
  const clock = new VirtualClock();
  Object.assign(systemClock, {
    freezes: undefined,
    now: () => clock.now(),
    elapsed: () => clock.elapsed(),
    after: (ms, run) => clock.after(ms, run),
  });
  return { clock, restore: () => Object.assign(systemClock, real) };
}

function flowOf(nodes, connection) {
  const ids = Object.keys(nodes);
  const { credentials, ...properties } = connection ?? {};
  // A node with no position counts as a config node.
  const onTab = { z: 'tab', x: 0, y: 0 };
  const wired = (id, node) => [
    { ...node, ...onTab, id, wires: [[`${id}-out`]] },
    { ...onTab, id: `${id}-out`, type: 'recorder', of: id },
  ];
  const flow = [
    { id: 'tab', type: 'tab' },
    ...wired('catch', { type: 'catch' }),
    ...wired('node-status', { type: 'status' }),
    ...wired('complete', { type: 'complete', scope: ids }),
    ...ids.flatMap((id) => wired(id, { connection: 'connection', ...nodes[id], type: `tickwire-${nodes[id].type}` })),
    ...(connection ? [{ ...properties, id: 'connection', type: 'tickwire-connection' }] : []),
  ];
  return [flow, credentials ? { connection: credentials } : {}];
}

/** A running flow in the test helper, with all that its nodes send and raise kept for the test. */
class Flow {
  /** What reached the Catch node: `{id, code, message, cause}`. */
  errors = [];
  #outputs = new Map();
  #outcomes = new Map();
  #statuses = new Map();
  #sent = 0;

  constructor(clock, userDir = tempFolder()) {
    this.clock = clock;
    this.userDir = userDir;
  }

  /** `nodes` maps ids to properties; `type` goes without its prefix. The connection, if any, has the id `connection`. */
  async start(nodes, connection) {
    const record = (id, msg) => this.#record(id, msg);
    const recorder = (RED) =>
      RED.nodes.registerType('recorder', function (properties) {
        RED.nodes.createNode(this, properties);
        this.on('input', (msg) => record(properties.of, msg));
      });
    helper.settings({ userDir: this.userDir });
    await helper.load([tickwire, recorder], ...flowOf(nodes, connection));
    return this;
  }

  /** `type` is `full`, `flows` or `nodes`. */
  deploy(type, nodes, connection) {
    const [flow, credentials] = flowOf(nodes, connection);
    return this.clock.until(helper.setFlows(flow, type, credentials));
  }

  node(id) {
    return helper.getNode(id);
  }

  out(id) {
    if (!this.#outputs.has(id)) this.#outputs.set(id, []);
    return this.#outputs.get(id);
  }

  payloads(id, kind) {
    return this.out(id)
      .filter((msg) => !kind || msg.kind === kind)
      .map(({ payload }) => payload);
  }

  /** What the node shows now. */
  status(id) {
    return this.#statuses.get(id) ?? {};
  }

  /** The first message, past or future, that fits. */
  next(id, fits = () => true) {
    return this.clock.until(() => this.out(id).find(fits));
  }

  /** Resolves with the node's answer, if it has one. */
  async send(id, msg) {
    const testSerial = await this.#input(id, msg);
    const error = this.#outcomes.get(testSerial);
    assert.equal(error, null, `${id} failed with ${error?.code}: ${error?.message}`);
    return this.out(id).find((output) => output.testSerial === testSerial);
  }

  /** Resolves with the error that reached the Catch node. */
  async fail(id, msg) {
    const error = await this.outcome(id, msg);
    assert.ok(error, `${id} took ${JSON.stringify(msg)}`);
    return error;
  }

  /** Resolves with the error that reached the Catch node, or with null. */
  async outcome(id, msg) {
    return this.#outcomes.get(await this.#input(id, msg));
  }

  stop() {
    return this.clock.until(Promise.resolve(helper.unload()));
  }

  #record(id, msg) {
    if (id === 'complete') this.#outcomes.set(msg.testSerial, null);
    else if (id === 'node-status') this.#statuses.set(msg.status.source.id, msg.status);
    else if (id === 'catch') {
      const { source, code, message, cause } = msg.error;
      this.errors.push({ id: source.id, code, message, cause });
      this.#outcomes.set(msg.testSerial, this.errors.at(-1));
    } else this.out(id).push(msg);
  }

  async #input(id, msg) {
    const testSerial = ++this.#sent;
    helper.getNode(id).receive({ ...msg, testSerial });
    await this.clock.until(() => this.#outcomes.has(testSerial), 600_000);
    return testSerial;
  }
}

module.exports = { Flow, flowOf, virtualTime };
