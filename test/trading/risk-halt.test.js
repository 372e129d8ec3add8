const assert = require('node:assert/strict');
const { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Halt } = require('../../dist/src/trading/risk/halt');
const { useDisk } = require('../fixtures/disk');
const { tempFolder } = require('../support/temp-folder');

const HALTED = /^Trading is halted\. Send "unhalt"/;
const NO_TIMERS = { after: () => () => undefined };

describe('the halt', () => {
  const disk = useDisk();
  let path;
  beforeEach(() => (path = join(tempFolder(), 'halt.json')));
  const open = () => Halt.open(path, NO_TIMERS);
  const stored = () => JSON.parse(readFileSync(path, 'utf8'));

  /** As the next run finds it. */
  async function reasonAtStart() {
    const halt = open();
    await halt.close();
    return halt.reason;
  }

  it('works with no file, each for itself', async () => {
    const halt = Halt.open(null);
    assert.deepEqual([halt.reason, await halt.set(false), await halt.set(true)], [null, null, null]);
    assert.match(halt.reason, HALTED);
    assert.equal(Halt.open(null).reason, null);
    await halt.close();
  });

  it('writes nothing until it is set', async () => {
    const halt = open();
    assert.equal(await halt.set(false), null);
    await halt.close();
    assert.deepEqual([halt.reason, existsSync(path)], [null, false]);
  });

  it('is in force and in a private file before the call returns, and outlasts a restart', async () => {
    path = join(tempFolder(), 'new', 'folder', 'halt.json');
    const halt = open();
    const saved = halt.set(true);
    assert.match(halt.reason, HALTED);
    assert.deepEqual(stored(), { format: 1, halted: true });
    if (process.platform !== 'win32') assert.equal(statSync(path).mode & 0o777, 0o600);
    await halt.close();
    assert.equal(await saved, null);
    assert.match(await reasonAtStart(), HALTED);
  });

  it('stays lifted after a restart', async () => {
    writeFileSync(path, '{"format":1,"halted":true}');
    const halt = open();
    assert.equal(await halt.set(false), null);
    await halt.close();
    assert.deepEqual([halt.reason, await reasonAtStart()], [null, null]);
  });

  it('is one for all who use it, and is read anew once the last has gone', async () => {
    const [first, second] = [open(), open()];
    await first.close();
    const third = open();
    assert.ok(first === second && second === third);
    await Promise.all([second.close(), third.close()]);
    writeFileSync(path, '{"format":1,"halted":true}');
    assert.match(await reasonAtStart(), HALTED);
    rmSync(path);
    assert.equal(await reasonAtStart(), null);
  });

  it("takes up another process's halt, and not its lifting", async () => {
    const halt = open();
    for (const halted of [true, false]) {
      writeFileSync(path, JSON.stringify({ format: 1, halted }));
      halt.load();
      assert.match(halt.reason, HALTED);
    }
    await halt.close();
  });

  it('counts a file that does not say otherwise as halted', async () => {
    writeFileSync(path, '');
    assert.match(await reasonAtStart(), /not known whether it was\. .*is damaged/);
    writeFileSync(path, '{"format":1}');
    assert.match(await reasonAtStart(), HALTED);
  });

  it('leaves an empty file on a full disk, and lifts it for good once there is room', async () => {
    const halt = open();
    disk.full = true;
    assert.match(await halt.set(true), /halt\.json cannot be written \(ENOSPC.*holds all the same/);
    assert.equal(readFileSync(path, 'utf8'), '');
    assert.match(await halt.set(false), /holds only until Node-RED restarts/);
    disk.full = false;
    assert.equal(await halt.set(false), null);
    assert.equal(stored().halted, false);
    await halt.close();
  });

  it('says that it ends with the run if no file can be made', async () => {
    const halt = open();
    mkdirSync(path);
    assert.match(await halt.set(true), /holds only until Node-RED restarts/);
    assert.match(halt.reason, HALTED);
    await halt.close();
  });
});
