// Sends a message when asked over HTTP, and times it to the wire. It answers when its own input gets the result.
const { open } = require('node:fs/promises');

let trip;

async function watchSyncs() {
  const file = await open(__filename);
  const fileHandle = Object.getPrototypeOf(file);
  await file.close();
  const { datasync } = fileHandle;
  fileHandle.datasync = async function () {
    const start = performance.now();
    await datasync.call(this);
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
    void watchSyncs();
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
