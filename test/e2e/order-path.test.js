const assert = require('node:assert/strict');
const { startSimulator } = require('../../dist/src/simulator');
const releasedFlow = require('../fixtures/released/entry-then-take-profit.json');
const { startNodeRed } = require('../support/node-red-process');

const node = (id, type, more) => ({ id, type, z: 'tab', x: 0, y: 0, wires: [], ...more });
const BUY = { symbol: 'BTCUSDT', side: 'buy', type: 'market', quantity: 0.01 };
const RESTING = { ...BUY, type: 'limit', price: 60_000 };

describe('the order path in a real Node-RED', function () {
  this.timeout(90_000);
  let simulator;
  let running;

  beforeEach(async () => {
    simulator = await startSimulator('binance', { stepMs: 0 });
    running = [];
  });

  afterEach(async () => {
    await Promise.all(running.map((nodeRed) => nodeRed.stop()));
    await simulator.close();
  });

  async function start(options) {
    running.push(await startNodeRed({ credentials: { connection: simulator.front.credentials }, ...options }));
    return running.at(-1);
  }

  function connection(more) {
    const where = { venue: 'binance', environment: 'custom', ...simulator.front.addresses };
    return { id: 'connection', type: 'tickwire-connection', trading: 'venue', ...where, ...more };
  }

  function tradingFlow(accountName = '') {
    return [
      { id: 'tab', type: 'tab' },
      connection(),
      node('go', 'inject', { wires: [['order']] }),
      node('order', 'tickwire-order', { connection: 'connection', wires: [['answers']] }),
      node('account', 'tickwire-account', {
        connection: 'connection',
        name: accountName,
        kinds: ['fill'],
        wires: [['fills']],
      }),
      node('catch', 'catch', { wires: [['answers']] }),
      node('answers', 'debug'),
      node('fills', 'debug'),
    ];
  }

  /** Resolves with the answer, or with the message that the Catch node sent. */
  async function send(nodeRed, inject, payload) {
    const count = nodeRed.received('answers').length;
    await nodeRed.inject(inject, { payload });
    return nodeRed.until(() => nodeRed.received('answers')[count]);
  }

  it('emits once a fill that comes during a partial deploy in which another node is slow to close', async () => {
    const func = "node.on('close', (done) => { node.warn('closing'); setTimeout(done, 2500); });";
    const flow = (name) => [
      ...tradingFlow(name),
      node('arm', 'inject', { wires: [['slow']] }),
      node('slow', 'function', { name, func }),
    ];
    const nodeRed = await start({ flows: flow('before') });
    await nodeRed.inject('arm');
    const { payload: order } = await send(nodeRed, 'go', RESTING);
    const deploying = nodeRed.deploy(flow('after'), 'nodes');
    await nodeRed.logLine(/\] closing/);
    simulator.exchange.fill(Number(order.id));
    await deploying;
    await nodeRed.message('fills');
    await nodeRed.deploy(flow('again'), 'full');
    const { payload: last } = await send(nodeRed, 'go', BUY);
    await nodeRed.message('fills', ({ payload }) => payload.orderId === last.id);
    assert.deepEqual(
      nodeRed.received('fills').map(({ payload, redelivered }) => [payload.orderId, redelivered]),
      [order, last].map(({ id }) => [id, undefined]),
    );
  });

  it("denies a second Node-RED's orders, and hands the journal over after kill -9", async () => {
    const first = await start({ flows: tradingFlow() });
    await send(first, 'go', { ...BUY, clientOrderId: 'before' });
    const second = await start({ userDir: first.userDir });
    const { error } = await send(second, 'go', BUY);
    assert.equal(error?.code, 'denied');
    assert.match(error.message, /Another Node-RED/);
    await send(first, 'go', { ...BUY, clientOrderId: 'meanwhile' });

    await running.shift().kill();
    await second.logLine(/Orders pass again/);
    for (const clientOrderId of ['before', 'meanwhile']) {
      assert.equal((await send(second, 'go', { ...BUY, clientOrderId })).duplicate, true);
    }
    await second.crashAndRestart();
    assert.equal((await send(second, 'go', BUY)).payload.status, 'filled');
    assert.equal(simulator.exchange.orders.size, 3);
  });

  it('gives a subflow that is used three times one journal, one set of limits and one halt', async () => {
    const port = (...ids) => [{ x: 0, y: 0, wires: ids.map((id) => ({ id, port: 0 })) }];
    const inner = { z: 'bot', connection: 'connection' };
    const isCommand = { property: 'payload', rules: [{ t: 'istype', v: 'string', vt: 'string' }, { t: 'else' }] };
    const flows = [
      { id: 'tab', type: 'tab' },
      { id: 'bot', type: 'subflow', name: 'Bot', in: port('route'), out: port('order') },
      connection({ z: 'bot', maxDailyValue: 1500 }),
      node('route', 'switch', { z: 'bot', ...isCommand, wires: [['action'], ['order']] }),
      node('action', 'function', { z: 'bot', func: 'return { action: msg.payload };', wires: [['control']] }),
      node('order', 'tickwire-order', inner),
      node('control', 'tickwire-control', inner),
      ...['a', 'b', 'c'].flatMap((id) => [
        node(`to ${id}`, 'inject', { wires: [[id]] }),
        node(id, 'subflow:bot', { wires: [['answers']] }),
      ]),
      node('catch', 'catch', { wires: [['answers']] }),
      node('answers', 'debug'),
    ];
    const nodeRed = await start({ flows });
    await send(nodeRed, 'to a', { ...BUY, clientOrderId: 'once' });
    assert.equal((await send(nodeRed, 'to b', { ...BUY, clientOrderId: 'once' })).duplicate, true);
    await send(nodeRed, 'to b', BUY);
    assert.match((await send(nodeRed, 'to c', BUY)).error.message, /maxDailyValue/);
    await nodeRed.inject('to c', { payload: 'halt' });
    await nodeRed.logLine(/Trading is halted/);
    await nodeRed.deploy(
      flows.filter(({ id }) => id !== 'a' && id !== 'to a'),
      'nodes',
    );
    assert.match((await send(nodeRed, 'to b', { ...BUY, quantity: 0.001 })).error.message, /halted/);
    assert.equal(simulator.exchange.orders.size, 2);
  });

  it('runs a flow that the released version saved, unchanged', async () => {
    const nodeRed = await start({ flows: releasedFlow });
    await nodeRed.inject(releasedFlow.find(({ type }) => type === 'inject').id);
    const { payload } = await nodeRed.message('resting');
    assert.deepEqual([payload.side, payload.status, payload.quantity], ['sell', 'open', 0.00199]);
    assert.deepEqual(nodeRed.received('errors'), []);
  });
});
