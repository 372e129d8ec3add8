const assert = require('node:assert/strict');
const { setTimeout: delay } = require('node:timers/promises');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');

const node = (id, type, more) => ({ id, type, z: 'tab', x: 0, y: 0, connection: 'connection', ...more });

describe('exits in a real Node-RED', () => {
  let simulator, nodeRed;
  afterEach(async () => {
    await nodeRed?.stop();
    await simulator?.close();
  });

  async function start(venue, order) {
    simulator = await startSimulator(venue, { stepMs: 0 });
    const { addresses, login, credentials } = simulator.front;
    const base = [
      { id: 'tab', type: 'tab' },
      {
        id: 'connection',
        type: 'tickwire-connection',
        venue,
        environment: 'custom',
        trading: 'venue',
        login,
        ...addresses,
      },
    ];
    const flows = [
      ...base,
      node('go', 'inject', { wires: [['order']] }),
      node('order', 'tickwire-order', {
        source: 'form',
        side: 'buy',
        orderType: 'market',
        guard: true,
        wires: [[]],
        ...order,
      }),
      node('account', 'tickwire-account', { kinds: ['bracket'], wires: [['brackets']] }),
      node('brackets', 'debug'),
    ];
    nodeRed = await startNodeRed({ flows, credentials: { connection: credentials } });
    await nodeRed.status('order', ({ text }) => /ready/.test(text));
    await nodeRed.inject('go', {});
    await nodeRed.message('brackets', ({ payload }) => payload.status === 'active');
    return base;
  }

  const sold = () => simulator.exchange.fills.filter(({ side }) => side === 'sell').map(({ quantity }) => quantity);

  it('buys with a stop and a target from one node, whose status follows them', async () => {
    await start('binance', { symbol: 'BTCUSDT', value: '100', stopLoss: '5%', takeProfit: '10%' });
    await nodeRed.status('order', ({ text }) => /filled · stop 61,7\d\d/.test(text));
    assert.equal(simulator.exchange.openOrders().length, 2);
    simulator.exchange.setPrice('BTCUSDT', '72000');
    await nodeRed.status('order', ({ text }) => /closed · target 71,5\d\d/.test(text));
  });

  it('keeps a trailing stop through kill -9, at the level that it had reached', async () => {
    const symbol = 'BHP.ASX[Demo]';
    await start('zenith', { symbol, quantity: '100', trailingStop: '5%' });
    simulator.exchange.setPrice(symbol, '60');
    await nodeRed.message('brackets', ({ payload }) => payload.trailingStop === 57);
    await nodeRed.kill();
    // Far above the entry, so only a stop that has kept its best price can fire here.
    simulator.exchange.setPrice(symbol, '56');
    await nodeRed.start();
    const { payload } = await nodeRed.message('brackets', (msg) => msg.payload.status === 'closed');
    assert.deepEqual([payload.exitReason, payload.exitPrice, sold()], ['trailingStop', 56, ['100']]);
  });

  it('keeps a bracket whose nodes are all deleted', async () => {
    const symbol = 'BHP.ASX[Demo]';
    const base = await start('zenith', { symbol, quantity: '100', stopLoss: '5%' });
    await nodeRed.deploy(base);
    simulator.exchange.setPrice(symbol, '30');
    while (sold().length === 0) await delay(50);
    assert.deepEqual(sold(), ['100']);
  });
});
