const assert = require('node:assert/strict');
const { cpSync, existsSync, readdirSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { Journal } = require('../../dist/src/trading/journal/journal');
const { useDisk } = require('../fixtures/disk');
const { useCoreRig } = require('../support/core-rig');
const { tempFolder } = require('../support/temp-folder');

describe('state that is deleted while running', () => {
  const rig = useCoreRig('binance');

  it('brings the journal back within 30 s', async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'mine' }));
    await rig.clock.advance(1000);
    const path = rig.file(/^journal/);
    rmSync(path);
    await rig.clock.advance(30_000);
    assert.match(readFileSync(path, 'utf8'), /"clientOrderId":"mine"/);
  });

  it('brings the paper account back within 30 s, and at the close', async () => {
    await rig.open({ trading: 'paper' });
    rig.account();
    await rig.act('place', rig.marketOrder());
    const path = rig.file(/-paper-\w+\.json$/);
    const before = readFileSync(path, 'utf8');
    for (const wait of [() => rig.clock.advance(30_000), () => rig.shut().then(() => rig.clock.advance(0))]) {
      rmSync(rig.stateDir, { recursive: true });
      await wait();
      assert.equal(readFileSync(path, 'utf8'), before);
    }
  });

  it('keeps the halt and the journal through a restart that follows at once', async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'mine' }));
    rig.connection.command('halt');
    await rig.clock.advance(1000);
    rmSync(rig.stateDir, { recursive: true });
    await rig.shut();
    // What this process remembers goes by the folder's path, so a copy is what a new process would find.
    const before = rig.stateDir;
    cpSync(before, (rig.stateDir = tempFolder()), { recursive: true });
    await rig.open();
    assert.equal(rig.connection.halted, true);
    assert.match(readFileSync(rig.file(/^journal/), 'utf8'), /"clientOrderId":"mine"/);
  });
});

describe("the journal's probe", () => {
  const disk = useDisk();
  const rig = useCoreRig('binance');

  it('finds a full disk before any order, and tells when there is room again', async () => {
    const path = join(rig.stateDir, 'journal.jsonl');
    const open = () => new Journal({ path, about: {}, clock: rig.clock });
    const first = open();
    await first.probe();
    await first.close();
    assert.deepEqual([first.trouble, existsSync(path)], [undefined, true]);
    assert.deepEqual(readdirSync(rig.stateDir).sort(), ['journal.jsonl', 'locks']);

    disk.full = true;
    const journal = open();
    const told = [];
    journal.onTrouble(() => told.push(journal.trouble));
    await journal.probe();
    assert.match(journal.trouble, /cannot be written \(ENOSPC/);
    disk.full = false;
    await rig.clock.advance(30_000);
    assert.deepEqual(told.map(Boolean), [true, false]);
    await journal.close();
  });
});
