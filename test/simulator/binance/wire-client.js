const { createHmac, sign } = require('node:crypto');
const { once } = require('node:events');
const WebSocket = require('ws');
const { startSimulator } = require('../../../dist/src/simulator');
const { settle, VirtualClock } = require('../../support/virtual-clock');

function signature({ apiSecret, privateKey }, params) {
  const text = Object.keys(params)
    .sort()
    .map((name) => `${name}=${params[name]}`)
    .join('&');
  if (apiSecret) return createHmac('sha256', apiSecret).update(text).digest('hex');
  return sign(null, Buffer.from(text), privateKey).toString('base64');
}

/** A bare socket that keeps every frame, and can break any rule. */
async function dial(url, options) {
  const socket = new WebSocket(url, options);
  const client = { socket, frames: [], closed: null };
  socket.on('message', (data) => client.frames.push(JSON.parse(data)));
  socket.on('close', (code, reason) => (client.closed = `${code} ${reason}`.trim()));
  await once(socket, 'open');
  /** Resolves with the last frame that the message brought about. */
  client.send = async (message) => {
    const before = client.frames.length;
    socket.send(typeof message === 'string' ? message : JSON.stringify(message));
    await settle();
    return client.frames.slice(before).at(-1);
  };
  return client;
}

/** Call it in a `describe`. Each test may start one simulator, which is closed after it. */
function binanceRig() {
  let simulator;
  afterEach(() => simulator.close());
  return async (options = {}) => {
    const clock = options.clock ?? new VirtualClock();
    simulator = await startSimulator('binance', { seed: 1, stepMs: 0, ...options, clock });
    const { addresses, credentials } = simulator.front;
    const api = await dial(addresses.apiUrl);
    const call = (method, params) => api.send({ id: 1, method, params });
    const signed = (method, params, key = credentials) => {
      const unsigned = { apiKey: key.apiKey, timestamp: clock.now(), ...params };
      return call(method, { ...unsigned, signature: signature(key, unsigned) });
    };
    const events = (type) => api.frames.map(({ event }) => event).filter((event) => event?.e === type);
    const stream = (path, socketOptions) => dial(addresses.streamUrl + path, socketOptions);
    return { ...simulator, clock, api, call, signed, events, stream };
  };
}

module.exports = { binanceRig, dial };
