const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useCoreRig } = require('../support/core-rig');
const { notices, placeAnswer } = require('./helpers');

const DAMAGES = {
  'its last 2 kB are zero bytes': (bytes) => bytes.fill(0, bytes.length - 2048),
  'its last whole lines are zero bytes': (bytes) => bytes.fill(0, bytes.lastIndexOf('{"event":"place"')),
  'its last 2 kB are erased flash': (bytes) => bytes.fill(0xff, bytes.length - 2048),
  'a block in its middle is zero bytes': (bytes) => bytes.fill(0, 1024, 1536),
  'all of it is zero bytes': (bytes) => bytes.fill(0),
  'it is empty': () => Buffer.alloc(0),
};

describe('a journal is damaged, and no used id is sent again, if', () => {
  const rig = useCoreRig('binance');

  for (const [name, damage] of Object.entries(DAMAGES)) {
    it(name, async () => {
      await rig.open();
      for (const clientOrderId of ['a', 'b', 'c', 'last']) await rig.act('place', rig.marketOrder({ clientOrderId }));
      await rig.shut();
      const path = rig.file(/\.jsonl$/);
      const damaged = damage(readFileSync(path));
      writeFileSync(path, damaged);

      await rig.open();
      rig.connection.prepareOrders();
      await rig.fails(placeAnswer(rig, rig.marketOrder({ clientOrderId: 'last' })), 'denied', /damaged at line/);
      await rig.shut();
      assert.deepEqual([rig.exchange.orders.size, notices(rig, /damaged/).length], [4, 1]);
      assert.ok(readFileSync(path).equals(damaged));
    });
  }
});
