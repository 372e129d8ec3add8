// Sends a message when asked over HTTP, and times it to the wire. It answers when its own input gets the result.
const fs = require('node:fs');

let trip;

function watchSyncs() {
  const { fdatasyncSync } = fs;
  fs.fdatasyncSync = (descriptor) => {
    const start = performance.now();
    fdatasyncSync(descriptor);
    if (trip && trip.wireMs === undefined) trip.syncMs += performance.now() - start;
  };
}

/** The benchmark's peers have a copy of `ws` of their own. */
function watchSockets() {
  for (const { prototype } of new Set([require('ws'), require('../../node_modules/ws')])) {
    const { send } = prototype;
    prototype.send = function (text, ...rest) {
      send.call(this, text, ...rest);
      if (trip && String(text).includes('order.place')) trip.wireMs = performance.now() - trip.start;
    };
  }
}

module.exports = (RED) => {
  RED.nodes.registerType('bench-probe', function (properties) {
    RED.nodes.createNode(this, properties);
    watchSyncs();
    watchSockets();
    this.on('input', () => {
      trip?.finish({ wireMs: trip.wireMs, syncMs: trip.syncMs });
      trip = undefined;
    });
    RED.httpAdmin.get('/bench/probe', (_request, response) => {
      trip = { start: performance.now(), syncMs: 0, finish: (times) => response.json(times) };
      this.send({ payload: { ...properties.payload } });
    });
  });
};
