const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { useDisk } = require('../fixtures/disk');
const { openListening } = require('./helpers');

describe('a disk whose sync is slow', () => {
  const disk = useDisk();
  const rig = useCoreRig('binance');

  async function afterOneOrder() {
    await rig.open();
    const order = await rig.act('place', rig.restingOrder());
    await rig.clock.advance(10);
    return order;
  }

  it('holds an order back until it is on the disk, while quotes and cancels go on', async () => {
    const resting = await afterOneOrder();
    const quotes = rig.watch();
    const release = disk.holdSyncs();
    const placing = rig.connection.place(rig.marketOrder());
    await rig.assertStreams(quotes);
    assert.equal(rig.faults.orderCallCount, 1);
    assert.equal((await rig.act('cancel', resting)).status, 'cancelled');
    assert.equal(rig.exchange.orders.size, 1);
    release();
    assert.equal((await rig.until(placing)).order.status, 'filled');
  });

  it('syncs once for orders that come together', async () => {
    await afterOneOrder();
    const before = disk.syncs;
    const syncsAtArrival = [];
    rig.exchange.on('order', () => syncsAtArrival.push(disk.syncs - before));
    await rig.until(Promise.all(Array.from({ length: 8 }, () => rig.connection.place(rig.restingOrder()))));
    assert.deepEqual(syncsAtArrival, Array(8).fill(1));
  });

  it('denies an order whose sync takes over 5 s, never sends it later, and frees its id', async () => {
    await afterOneOrder();
    const release = disk.holdSyncs();
    await rig.fails(rig.act('place', rig.marketOrder({ clientOrderId: 'late' })), 'denied', /within 5 s/);
    release();
    await rig.open();
    assert.equal(rig.faults.orderCallCount, 1);
    await rig.act('place', rig.marketOrder({ clientOrderId: 'late' }));
  });

  it('stops an order that a halt overtakes during its sync', async () => {
    await afterOneOrder();
    const release = disk.holdSyncs();
    const placing = rig.connection.place(rig.marketOrder());
    await rig.clock.advance(100);
    rig.connection.command('halt');
    release();
    await rig.fails(rig.until(placing), 'denied', /halted/);
    assert.equal(rig.faults.orderCallCount, 1);
  });
});

for (const [venue, trading] of [
  ['binance', 'paper'],
  ['saxo', 'venue'],
]) {
  describe(`the event loop, trading on ${venue} (${trading})`, () => {
    const disk = useDisk();
    const rig = useCoreRig(venue);

    it('waits for no sync of a login, an order, a fill or a halt', async () => {
      await openListening(rig, 'node', { trading, paperBalances: '100000 USDT' });
      await rig.act('place', rig.marketOrder());
      rig.connection.command('halt');
      await rig.shut();
      assert.ok(disk.syncs > 0);
      assert.equal(disk.blockingSyncs, 0);
    });
  });
}
