const assert = require('node:assert/strict');
const { existsSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { MEND_EVERY_MS, OptionalStateFile, StateFile } = require('../../dist/src/model/state-file');
const { asNumber } = require('../../dist/src/model/wire');
const { useDisk } = require('../fixtures/disk');
const { tempFolder } = require('../support/temp-folder');
const { VirtualClock } = require('../support/virtual-clock');

describe('a state file', () => {
  const disk = useDisk();
  const read = ({ count }) => asNumber(count, 'count');
  let clock, path;
  const open = () => new StateFile({ path, format: 1, clock });
  const onDisk = () => read(JSON.parse(readFileSync(path, 'utf8')));

  beforeEach(() => {
    clock = new VirtualClock();
    path = join(tempFolder(), 'state.json');
  });
  afterEach(() => assert.equal(clock.pendingTimers, 0));

  it('comes back when it is deleted, also if it was only read, and at once at the close', async () => {
    writeFileSync(path, '{"format":1,"count":3}');
    const file = open();
    file.load(read);
    await clock.advance(3 * MEND_EVERY_MS);
    assert.equal(disk.syncs, 0);
    rmSync(dirname(path), { recursive: true });
    assert.equal(file.load(read), 3);
    await clock.advance(MEND_EVERY_MS);
    assert.equal(onDisk(), 3);
    rmSync(path);
    await file.close();
    assert.equal(onDisk(), 3);
  });

  it('hands what the disk refused to its next user, and writes it once there is room', async () => {
    const first = open();
    await first.save({ count: 1 });
    disk.full = true;
    await assert.rejects(first.save({ count: 2 }), /ENOSPC/);
    await first.close();
    const second = open();
    assert.equal(second.load(read), 2);
    disk.full = false;
    await clock.advance(MEND_EVERY_MS);
    assert.equal(onDisk(), 2);
    await second.close();
  });

  it('stays away when it was damaged and has been moved', async () => {
    const file = open();
    await file.save({ count: 1 });
    writeFileSync(path, '{"format":1,"count":"many"}');
    assert.throws(() => file.load(read), { code: 'config', message: /is damaged/ });
    renameSync(path, `${path}.bad`);
    await file.close();
    assert.equal(existsSync(path), false);
  });

  it('if optional, says each trouble once, and spares a damaged file until it is moved', async () => {
    writeFileSync(path, 'torn');
    const said = [];
    const file = new OptionalStateFile({ path, format: 1, clock }, 'it forgets', ({ message }) => said.push(message));
    assert.equal(file.load(read), null);
    await file.save({ count: 1 });
    assert.equal(readFileSync(path, 'utf8'), 'torn');
    rmSync(path);
    disk.full = true;
    await file.save({ count: 2 });
    await file.save({ count: 3 });
    disk.full = false;
    await file.close();
    assert.equal(onDisk(), 3);
    assert.equal(said.length, 2);
    assert.match(said.join('\n'), /is damaged.*Until then it forgets\.\n.*cannot be saved \(ENOSPC/);
  });
});
