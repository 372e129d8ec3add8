const assert = require('node:assert/strict');
const { cpSync } = require('node:fs');
const { useCoreRig } = require('../support/core-rig');
const { tempFolder } = require('../support/temp-folder');
const { useDisk } = require('../fixtures/disk');
const { fillResting, notices, openListening, placeAnswer } = require('./helpers');

describe('a full disk', () => {
  const disk = useDisk();
  const rig = useCoreRig('binance');

  /** What this process remembers goes by the folder's path, so a copy is what a new process would find. */
  async function restartProcess() {
    await rig.shut();
    const copy = tempFolder();
    cpSync(rig.stateDir, copy, { recursive: true });
    rig.stateDir = copy;
  }

  async function fillOnFullDisk() {
    const seen = await openListening(rig, 'node');
    await rig.act('place', rig.restingOrder({ clientOrderId: 'mine' }));
    await rig.clock.advance(10);
    disk.full = true;
    await fillResting(rig);
    assert.equal(seen.messages.length, 1);
  }

  it('raises one notice at the first failed write, and no deploy repeats the fill', async () => {
    await fillOnFullDisk();
    assert.equal(notices(rig, /cannot be written.*ENOSPC/).length, 1);
    for (const deploy of [1, 2]) assert.deepEqual((await openListening(rig, 'node')).messages, [], `deploy ${deploy}`);
  });

  it('denies an order of whose line only a part has room', async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder());
    await rig.clock.advance(10);
    disk.fillsDuringWrite = true;
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /ENOSPC/);
    assert.equal(rig.faults.orderCallCount, 1);
  });

  it('marks a fill that a restart repeats', async () => {
    await fillOnFullDisk();
    await restartProcess();
    const seen = await openListening(rig, 'node');
    assert.deepEqual(
      seen.messages.map(({ redelivered }) => redelivered),
      [true],
    );
  });

  it('marks it too if the disk has room again by the restart', async () => {
    await fillOnFullDisk();
    await restartProcess();
    disk.full = false;
    const seen = await openListening(rig, 'node');
    assert.deepEqual(
      seen.messages.map(({ redelivered }) => redelivered),
      [true],
    );
  });

  it('denies orders, lets cancels pass, and writes all that it missed once there is room', async () => {
    await fillOnFullDisk();
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /ENOSPC/);
    const { id } = rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });
    assert.equal((await rig.act('cancel', { id: String(id) })).status, 'cancelled');
    disk.full = false;
    await rig.until(() => notices(rig, /can be written again/)[0]);
    await restartProcess();
    assert.deepEqual((await openListening(rig, 'node')).messages, []);
    assert.equal((await placeAnswer(rig, rig.restingOrder({ clientOrderId: 'mine' }))).order.status, 'filled');
  });

  it('keeps a halt through a deploy and a restart, and says that it could not be saved', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    disk.full = true;
    rig.connection.command('halt');
    await rig.until(() => notices(rig, /halt.*cannot be written/)[0]);
    await rig.open();
    assert.equal(rig.connection.halted, true);
    await restartProcess();
    disk.full = false;
    await rig.open();
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /halted/);
    rig.connection.command('unhalt');
    await rig.act('place', rig.marketOrder());
  });

  it('fills nothing on paper that it cannot store', async () => {
    const seen = await openListening(rig, 'node', { trading: 'paper' });
    await rig.act('place', rig.restingOrder());
    disk.full = true;
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-3));
    await rig.clock.advance(1000);
    assert.deepEqual(seen.messages, []);
    disk.full = false;
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-1));
    await rig.until(() => seen.messages.length > 0);
    assert.deepEqual((await openListening(rig, 'node', { trading: 'paper' })).messages, []);
  });
});
