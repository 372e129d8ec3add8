// Sends messages when asked over HTTP, and times them to the wire. It answers when its own input has all the results.
const { disk } = require('./disk');

let trip;

/** The benchmark's peers have a copy of `ws` of their own. */
function watchSockets() {
  for (const { prototype } of new Set([require('ws'), require('../../node_modules/ws')])) {
    const { send } = prototype;
    prototype.send = function (text, ...rest) {
      send.call(this, text, ...rest);
      if (!trip || !String(text).includes('order.place')) return;
      const wireMs = performance.now() - trip.start;
      trip.atWire = { wireMs, syncMs: disk.syncMs - trip.disk.syncMs, syncs: disk.syncs - trip.disk.syncs };
    };
  }
}

module.exports = (RED) => {
  RED.nodes.registerType('bench-probe', function (properties) {
    RED.nodes.createNode(this, properties);
    watchSockets();
    this.on('input', () => {
      if (!trip || --trip.awaited > 0) return;
      trip.response.json(trip.atWire);
      trip = undefined;
    });
    // With `count`, that many go at once, and the figures are those of the last. `with` is JSON to add to each.
    RED.httpAdmin.get('/bench/probe', ({ query }, response) => {
      const payload = { ...properties.payload, ...JSON.parse(query.with ?? '{}') };
      const messages = Array.from({ length: Number(query.count ?? 1) }, () => ({ payload: { ...payload } }));
      trip = { response, awaited: messages.length, disk: { ...disk }, start: performance.now() };
      for (const message of messages) this.send(message);
    });
  });
};
