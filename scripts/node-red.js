// Runs a real Node-RED on loopback as a child process, for `npm start` and for tests.
const { spawn } = require('node:child_process');
const { EventEmitter } = require('node:events');
const { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } = require('node:fs');
const { dirname, join, resolve } = require('node:path');
const { createInterface } = require('node:readline');

const PACKAGE_ROOT = resolve(__dirname, '..');
const KEPT_LOG_LINES = 100_000;
const STOP_DEADLINE_MS = 20_000;

/** Installs the package in that folder into the user folder, as a link. */
function linkPackage(userDir, folder = PACKAGE_ROOT) {
  const { name } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const link = join(userDir, 'node_modules', name);
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(folder, link, 'junction');
}

/**
 * Emits `line` (of the log), `debug` ({id, name, msg}, for what reaches a Debug node), `status` ({id, fill, shape,
 * text}), `started` (at each start of the flows), `stalled` (the flows cannot start) and `exit`.
 */
class NodeRed extends EventEmitter {
  log = [];
  /** With no final slash. */
  url = '';
  #child;
  #exited;

  /** Resolves once the editor is served and the flows have started or stalled. Port 0 takes a free one. */
  start({ userDir, port = 0, flowFile = 'flows.json', settings, env, nodeBinary = process.execPath, nodeRedPath }) {
    const settingsFile = join(userDir, 'generated-settings.json');
    const fixed = { uiHost: '127.0.0.1', uiPort: port, flowFile, flowFilePretty: true };
    const quiet = { telemetry: { enabled: false, updateNotification: false }, editorTheme: { tours: false } };
    writeFileSync(settingsFile, JSON.stringify({ ...fixed, ...quiet, ...settings }));
    const script = nodeRedPath ? join(nodeRedPath, 'red.js') : require.resolve('node-red/red.js');
    const tap = join(__dirname, 'node-red-tap.js');
    const child = spawn(nodeBinary, ['--require', tap, script, '--userDir', userDir, '--settings', settingsFile], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    this.#child = child;
    this.#exited = new Promise((done) => child.on('close', done));
    child.on('close', (code) => this.emit('exit', code));
    child.on('message', ({ event, detail }) => this.emit(event, detail));

    const served = new Promise((done) => {
      const read = (line) => {
        if (this.log.push(line) > KEPT_LOG_LINES) this.log.splice(0, KEPT_LOG_LINES / 2);
        const address = /\[info\] .* (http:\/\/127\.0\.0\.1:\d+\S*?)\/?$/.exec(line)?.[1];
        if (address) done(address);
        this.emit('line', line);
      };
      for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', read);
    });
    const flowsSettled = new Promise((done) =>
      child.on('message', ({ event }) => (event === 'started' || event === 'stalled') && done()),
    );
    return new Promise((done, fail) => {
      child.on('error', fail);
      child.on('close', () => fail(new Error(`Node-RED ended while starting:\n${this.log.slice(-20).join('\n')}`)));
      Promise.all([served, flowsSettled]).then(([address]) => {
        this.url = address;
        done();
      });
    });
  }

  get pid() {
    return this.#child.pid;
  }

  /** Lets the nodes close. Resolves with the exit code, which is null if it had to be killed. */
  async stop() {
    // Windows has no signal for this; Node-RED takes the message everywhere.
    this.#child.send('shutdown', () => undefined);
    const deadline = setTimeout(() => this.kill(), STOP_DEADLINE_MS);
    const code = await this.#exited;
    clearTimeout(deadline);
    return code;
  }

  async kill() {
    this.#child.kill('SIGKILL');
    await this.#exited;
  }
}

module.exports = { linkPackage, NodeRed, PACKAGE_ROOT };
