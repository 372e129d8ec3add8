// Times a backtest, and Node-RED's own floor for one: three idle nodes, settled after each message.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { setTimeout: delay } = require('node:timers/promises');

async function measured(work) {
  globalThis.gc();
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  // It records nothing before its first tick.
  await delay(10);
  const cpuBefore = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(cpuBefore);
  await delay(10);
  delays.disable();
  return { ...result, cpuUs: user + system + (result.runCpuUs ?? 0), stallMs: delays.max / 1e6 };
}

function floor(RED, source, count) {
  return new Promise((resolve) => {
    let sent = 0;
    let inFlight = 0;
    const next = () => {
      if (sent++ < count) return source.send({ payload: sent });
      RED.hooks.remove('*.floor');
      resolve({ count });
    };
    /* eslint-disable no-unused-vars -- A hook is synchronous only if it declares one parameter. */
    RED.hooks.add('preDeliver.floor', (_event) => void inFlight++);
    RED.hooks.add('postReceive.floor', (_event) => void (--inFlight === 0 && next()));
    /* eslint-enable no-unused-vars */
    next();
  });
}

module.exports = (RED) => {
  const usageFile = (process.env.BENCH_USAGE_FILE = join(RED.settings.userDir, 'run-usage.json'));
  process.env.NODE_OPTIONS += ` --require "${join(__dirname, 'run-usage.js')}"`;
  const runUsage = () => {
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(readFileSync(usageFile, 'utf8'));
    return { runCpuUs: userCPUTime + systemCPUTime, peakBytes: maxRSS * 1024 };
  };

  RED.nodes.registerType('bench-idle', function (properties) {
    RED.nodes.createNode(this, properties);
    this.on('input', (msg, send, done) => {
      send(msg);
      done();
    });
  });

  // Its first output leads to the idle nodes. It starts a run on the control node `run`, whose result it gets.
  RED.nodes.registerType('bench-backtest', function (properties) {
    RED.nodes.createNode(this, properties);
    const backtest = () =>
      new Promise((resolve) => {
        this.finish = ({ candles, fills, error }) =>
          resolve({ count: candles, fills: fills?.length, error, ...(!error && runUsage()) });
        RED.nodes.getNode('run').receive({});
      });
    this.on('input', ({ payload }) => this.finish(payload.detail));
    RED.httpAdmin.get('/bench/floor', async (request, response) => {
      response.json(await measured(() => floor(RED, this, Number(request.query.count))));
    });
    RED.httpAdmin.get('/bench/backtest', async (_request, response) => response.json(await measured(backtest)));
  });
};
