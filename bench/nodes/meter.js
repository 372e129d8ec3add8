// The counting sink, and the route that reads this process's meters.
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
    const start = performance.now();
    require('../../dist/nodes/tickwire');
    response.json({ ms: performance.now() - start });
  });

  RED.httpAdmin.get('/bench/meters', (request, response) => {
    if ('gc' in request.query) globalThis.gc();
    const { user, system } = process.cpuUsage();
    response.json({ delivered, notices, cpuUs: user + system, ...process.memoryUsage() });
  });
};
