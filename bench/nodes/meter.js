// The counting sink, and the routes that read this process's meters.
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { disk } = require('./disk');
require('./loopback-only');

module.exports = (RED) => {
  // The test harness reports every message, which would add the same cost to all contestants and flatter the ratios.
  RED.hooks.remove('onReceive.tap');
  let delivered = 0;
  const notices = [];

  RED.nodes.registerType('bench-sink', function (properties) {
    RED.nodes.createNode(this, properties);
    const { busyMs = 0 } = properties;
    this.on('input', ({ kind, payload }) => {
      if (kind === 'control') return notices.push(`${payload.event}: ${payload.message}`);
      delivered++;
      if (busyMs > 0) for (const end = performance.now() + busyMs; performance.now() < end;);
    });
  });

  RED.httpAdmin.get('/bench/load', (_request, response) => {
    const filesBefore = Object.keys(require.cache).length;
    const start = performance.now();
    require('../../dist/nodes/tickwire');
    response.json({ ms: performance.now() - start, files: Object.keys(require.cache).length - filesBefore });
  });

  RED.httpAdmin.get('/bench/slow-disk', ({ query }, response) => {
    disk.addedSyncMs = Number(query.ms);
    response.json({});
  });

  // A timer is also late when the machine wakes an idle process late. `busyMs` counts only the time that the loop was in use.
  let busyMs = 0;
  let busyMeter;
  function startBusyMeter() {
    let before = performance.eventLoopUtilization().active;
    return setInterval(() => {
      const { active } = performance.eventLoopUtilization();
      busyMs = Math.max(busyMs, active - before);
      before = active;
    }, 1).unref();
  }

  // The longest stall since the call before.
  const delays = monitorEventLoopDelay({ resolution: 1 });
  RED.httpAdmin.get('/bench/stall', (_request, response) => {
    response.json({ ms: delays.max / 1e6, busyMs });
    busyMs = 0;
    busyMeter ??= startBusyMeter();
    delays.reset();
    delays.enable();
  });

  RED.httpAdmin.get('/bench/meters', (request, response) => {
    if ('gc' in request.query) globalThis.gc();
    const { user, system } = process.cpuUsage();
    response.json({ delivered, notices, writes: disk.writes, cpuUs: user + system, ...process.memoryUsage() });
  });
};
