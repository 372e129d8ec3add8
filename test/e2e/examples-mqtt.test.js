const assert = require('node:assert/strict');
const { exampleRig, find, probe } = require('./examples-rig');
const { startNodeRed } = require('../support/node-red-process');
const { startMosquitto } = require('./tools');

describe('the examples that use MQTT', () => {
  const { run } = exampleRig();
  let broker;
  const useBroker = (flows) => (find(flows, 'mqtt-broker').port = broker.port);

  before(async () => (broker = await startMosquitto()));
  after(() => broker.stop());

  /** Stands in for Home Assistant: it hears every topic. */
  function startListener() {
    const input = { id: 'in', type: 'mqtt in', z: 'tab', x: 0, y: 0, broker: 'broker', wires: [['heard']] };
    const flows = [
      { id: 'tab', type: 'tab' },
      { id: 'broker', type: 'mqtt-broker', broker: '127.0.0.1', port: broker.port },
      { ...input, topic: '#', datatype: 'utf8' },
      probe('heard', 'tab'),
    ];
    return startNodeRed({ flows });
  }

  it('Home Assistant sensors: announces prices and the total, which go unavailable with the feed', async () => {
    const edit = (flows) => {
      useBroker(flows);
      const { z, connection } = find(flows, 'tickwire-market');
      find(flows, 'tickwire-market').throttle = '500';
      find(flows, 'tickwire-portfolio').throttle = '1';
      find(flows, 'tickwire-alert').window = '3';
      find(flows, 'trigger').duration = '1';
      flows.push({ id: 'steer', type: 'inject', z, x: 0, y: 0, wires: [['control']] });
      flows.push({ id: 'control', type: 'tickwire-control', z, x: 0, y: 0, connection, wires: [[]] });
    };
    const listener = await startListener();
    try {
      const nodeRed = await run('Home Assistant sensors', { edit });
      const latest = (topic) => listener.received('heard').findLast((msg) => msg.topic === topic)?.payload;
      async function sensor(id) {
        return JSON.parse(await listener.until(() => latest(`homeassistant/sensor/tickwire/${id}/config`)));
      }
      const [price, total] = [await sensor('binance_btcusdt'), await sensor('portfolio')];
      const isAvailable = ({ availability }) => availability.every(({ topic }) => latest(topic) === 'online');
      const allAre = (available) => listener.until(() => [price, total].every((one) => isAvailable(one) === available));
      assert.deepEqual([price.name, price.availability_mode, total.unit_of_measurement], ['BTCUSDT', 'all', 'USDT']);
      await allAre(true);
      assert.ok(latest(price.state_topic) > 60_000);
      assert.ok(Math.abs(latest(total.state_topic) - 11_500) < 200);

      await nodeRed.inject('steer', { action: 'disconnect' });
      await allAre(false);
      await nodeRed.inject('steer', { action: 'connect' });
      await allAre(true);
      await nodeRed.kill();
      await allAre(false);
    } finally {
      await listener.stop();
    }
  });

  it('Feed other Node-REDs: a second process with no connection gets the alert, and hears of silence', async () => {
    const without = (types) => (flows) => {
      useBroker(flows);
      flows.find(({ rule }) => rule === 'silent').window = '3';
      for (const type of types) flows.splice(flows.indexOf(find(flows, type)), 1);
    };
    const [follower, feeder] = await Promise.all([
      run('Feed other Node-REDs', { edit: without(['tickwire-market', 'tickwire-connection']) }),
      run('Feed other Node-REDs', { edit: without(['mqtt in']) }),
    ]);
    await follower.message('alert', ({ payload }) => payload.startsWith('BTCUSDT is above 60,000'));
    await feeder.kill();
    await follower.message('alert', ({ payload }) => payload.startsWith('No BTCUSDT price'));
  });
});
