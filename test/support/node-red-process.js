const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { linkPackage, NodeRed, PACKAGE_ROOT } = require('../../scripts/node-red');
const { tempFolder } = require('./temp-folder');

const WAIT_MS = 25_000;
/** Runs the tests' processes on another Node-RED: the folder of its package, and the Node binary for it. */
const OTHER_NODE_RED = { nodeRedPath: process.env.TEST_NODE_RED, nodeBinary: process.env.TEST_NODE };
/** Node-RED finds it among this project's own dependencies, and it is slow to load. */
const DASHBOARD = '@flowfuse/node-red-dashboard';

/** A real Node-RED in a child process. `log`, `messages` and `statuses` hold all that it reported, over restarts too. */
class NodeRedProcess extends NodeRed {
  /** `{id, name, msg}` for each message that reached a Debug node. */
  messages = [];
  /** `{id, fill, shape, text}` for each status that a node set. */
  statuses = [];
  #options;
  #starts = 0;
  #stall = null;

  constructor(options) {
    super();
    this.#options = options;
    this.userDir = options.userDir;
    this.setMaxListeners(0);
    this.on('debug', (message) => this.messages.push(message));
    this.on('status', (status) => this.statuses.push(status));
    this.on('started', () => this.#starts++);
    this.on('stalled', (stall) => (this.#stall = stall));
  }

  /** Starts it again after `stop` or `kill`, on the same user folder and port. `changes` replace first options. */
  async start(changes = {}) {
    this.#stall = null;
    await super.start({ ...this.#options, ...(this.url && { port: Number(new URL(this.url).port) }), ...changes });
    if (!this.#stall) return;
    await this.kill();
    throw this.#failure(`The flows did not start: ${JSON.stringify(this.#stall)}`);
  }

  /** `kill -9`, then a new start. */
  async crashAndRestart(changes) {
    await this.kill();
    await this.start(changes);
  }

  /** Resolves with the first truthy result of `find`, which is tried after each report. */
  until(find, what = String(find), ms = WAIT_MS) {
    const events = ['line', 'debug', 'status', 'started', 'stalled'];
    return new Promise((resolve, reject) => {
      const end = (settle, outcome) => {
        clearTimeout(timer);
        for (const event of events) this.off(event, check);
        this.off('exit', giveUp);
        settle(outcome);
      };
      const giveUp = () => end(reject, this.#failure(`Waited in vain for ${what}`));
      const check = () => {
        try {
          const found = find();
          if (found) end(resolve, found);
        } catch (error) {
          end(reject, error);
        }
      };
      const timer = setTimeout(giveUp, ms);
      for (const event of events) this.on(event, check);
      this.on('exit', giveUp);
      check();
    });
  }

  /** What has reached the Debug node of that id or name. */
  received(debugNode) {
    return this.messages.filter(({ id, name }) => id === debugNode || name === debugNode).map(({ msg }) => msg);
  }

  /** The first fitting message at that Debug node, past or to come. */
  message(debugNode, fits = () => true) {
    return this.until(() => this.received(debugNode).find(fits), `a message at ${debugNode}: ${fits}`);
  }

  /** Resolves once the node's latest status fits. */
  status(nodeId, fits = () => true) {
    const latest = () => this.statuses.findLast(({ id }) => id === nodeId);
    return this.until(() => latest() && fits(latest()) && latest(), `a status of ${nodeId}: ${fits}`);
  }

  logLine(pattern) {
    return this.until(() => this.log.find((line) => pattern.test(line)), `a log line like ${pattern}`);
  }

  /** Presses an Inject node's button. `msg` replaces the properties that the node would send. */
  async inject(nodeId, msg) {
    const asProperty = ([p, value]) => ({ p, v: JSON.stringify(value), vt: 'json' });
    await this.#post(`inject/${nodeId}`, msg ? { __user_inject_props__: Object.entries(msg).map(asProperty) } : {});
  }

  /** `type` is `full`, `nodes`, `flows` or `reload`. A node may carry `credentials`. Resolves when the flows run. */
  async deploy(flows, type = 'full') {
    const before = this.#starts;
    this.#stall = null;
    await this.#post('flows', flows, { 'Node-RED-Deployment-Type': type });
    await this.until(() => this.#starts > before || this.#stall, 'the deployed flows to start');
    if (this.#stall) throw this.#failure(`The flows did not start: ${JSON.stringify(this.#stall)}`);
  }

  async #post(path, body, headers) {
    const response = await fetch(`${this.url}/${path}`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', Connection: 'close', ...headers },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw this.#failure(`POST ${path} gave ${response.status}: ${text}`);
  }

  #failure(problem) {
    return new Error(`${problem}\nNode-RED's log ends:\n${this.log.slice(-20).join('\n')}`);
  }
}

/**
 * Resolves when the flows run. End it with `stop()`.
 *
 * - `flows`, and `credentials` by node id; left out, the user folder keeps its own.
 * - `settings` (plain JSON) and `env` are added to Node-RED's.
 * - `modules`: names of this project's dependencies to install beside it. `link: false` leaves this package out.
 * - `userDir`, `port`, `nodeBinary`, and `nodeRedPath`, the folder of another `node-red` package.
 */
async function startNodeRed({
  flows,
  credentials,
  modules = [],
  link = true,
  userDir = tempFolder(),
  ...options
} = {}) {
  if (link) linkPackage(userDir);
  for (const name of modules) linkPackage(userDir, join(PACKAGE_ROOT, 'node_modules', name));
  if (flows) writeFileSync(join(userDir, 'flows.json'), JSON.stringify(flows));
  if (credentials) writeFileSync(join(userDir, 'flows_cred.json'), JSON.stringify(credentials));
  const palette = { allowInstall: false, allowList: ['*'], denyList: modules.includes(DASHBOARD) ? [] : [DASHBOARD] };
  const settings = { credentialSecret: false, externalModules: { palette }, ...options.settings };
  const nodeRed = new NodeRedProcess({ ...OTHER_NODE_RED, ...options, userDir, settings });
  await nodeRed.start();
  return nodeRed;
}

module.exports = { startNodeRed };
