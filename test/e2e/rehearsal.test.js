const assert = require('node:assert/strict');
const { existsSync } = require('node:fs');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');

const node = (id, type, more) => ({ id, type, z: 'tab', x: 0, y: 0, connection: 'connection', ...more });

describe('a rehearsal in a real Node-RED', () => {
  let simulator, nodeRed;
  afterEach(async () => {
    await nodeRed?.stop();
    await simulator?.close();
  });

  it('is cleaned up after kill -9 with its buy held, and then passes', async () => {
    simulator = await startSimulator('roxom', { seed: 1 });
    const { exchange, faults, front } = simulator;
    const { addresses, login, credentials } = front;
    const connection = { venue: 'roxom', environment: 'custom', trading: 'paper', login, ...addresses };
    const flows = [
      { id: 'tab', type: 'tab' },
      { id: 'connection', type: 'tickwire-connection', ...connection },
      node('go', 'inject', { wires: [['control']] }),
      node('control', 'tickwire-control', { action: 'rehearse', events: ['notice'], wires: [['events']] }),
      node('events', 'debug'),
    ];
    nodeRed = await startNodeRed({ flows, credentials: { connection: credentials } });
    const held = () =>
      exchange.fills.reduce((sum, { side, quantity }) => sum + (side === 'buy' ? 1 : -1) * quantity, 0);

    const run = faults.runOrderCall.bind(faults);
    const killed = new Promise((resolve) => {
      // The first call after the exits have come to rest never arrives.
      faults.runOrderCall = (call) => (exchange.openOrders().length === 2 ? resolve(nodeRed.kill()) : run(call));
    });
    const payload = { orders: true, maxValue: 0.001 };
    await nodeRed.inject('go', { payload });
    await killed;
    faults.runOrderCall = run;
    assert.ok(held() > 0);

    await nodeRed.start();
    await nodeRed.logLine(/rehearsal on GOLD-BTC was left unfinished, and is cleaned up.* sold GOLD-BTC/);
    assert.deepEqual([held(), exchange.openOrders()], [0, []]);

    await nodeRed.inject('go', { payload });
    const finished = await nodeRed.message('events', (msg) => msg.payload.event === 'rehearsal-finished');
    const { ok, file } = finished.payload.detail;
    assert.deepEqual(
      [ok, existsSync(file), held(), exchange.openOrders()],
      [true, true, 0, []],
      finished.payload.message,
    );
  });
});
