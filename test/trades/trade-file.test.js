const assert = require('node:assert/strict');
const fs = require('node:fs');
const { join } = require('node:path');
const { lockFile } = require('../../dist/src/trading/journal/folder-lock');
const { useDisk } = require('../fixtures/disk');
const { useCoreRig } = require('../support/core-rig');
const { journalLines, notices } = require('../trading/helpers');
const { linesOf, roundTrip, tradeIds, TRADES_FILE } = require('./helpers');

describe('the file of closed trades', () => {
  const disk = useDisk();
  const rig = useCoreRig('binance');
  const path = () => rig.file(TRADES_FILE);
  const journal = () => rig.file(/^journal.*\.jsonl$/);
  const filedIds = () => linesOf(path()).flatMap(({ id }) => id ?? []);
  const filings = () => journalLines(rig).filter(({ event }) => event === 'filed');
  const rewrite = (file, change) => fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));

  async function tradeAndShut(id, settings) {
    await rig.open(settings);
    await roundTrip(rig, id);
    await rig.shut();
  }

  /** As a crash leaves the journal that comes before the first line of that event. */
  const cutJournalAt = (event) => rewrite(journal(), (text) => text.slice(0, text.indexOf(`{"event":"${event}"`)));

  it('names its format, holds exact decimals, and is for its owner alone', async () => {
    await tradeAndShut('one');
    const [header, trade] = linesOf(path());
    assert.deepEqual([header.format, header.venue, trade.entry.quantity], [1, 'binance', '0.01998']);
    assert.deepEqual(filings()[0].keys, [trade.key]);
    assert.equal(fs.statSync(path()).mode & 0o777, 0o600);
  });

  it('gives one row after a crash between the file and the journal', async () => {
    await tradeAndShut('one');
    cutJournalAt('filed');
    await rig.open();
    assert.deepEqual(await tradeIds(rig), ['one']);
    await rig.until(() => filings()[0]);
    assert.deepEqual(await tradeIds(rig), ['one']);
  });

  it('loses a torn last line, whose trade is filed again', async () => {
    await tradeAndShut('one');
    cutJournalAt('filed');
    rewrite(path(), (text) => text.slice(0, -50));
    await tradeAndShut('two');
    assert.deepEqual([filedIds(), notices(rig, /trades/)], [['one', 'two'], []]);
  });

  it('keeps a last line whose end an editor has removed', async () => {
    await tradeAndShut('one');
    rewrite(path(), (text) => text.trim());
    await rig.open();
    assert.deepEqual(await tradeIds(rig), ['one']);
    await tradeAndShut('two');
    assert.deepEqual(filedIds(), ['one', 'two']);
  });

  it('is read past damaged lines, with one notice, and they stay as they are', async () => {
    await tradeAndShut('one');
    const [, trade] = linesOf(path());
    const damage = `${'\0'.repeat(50_000)}\n${JSON.stringify({ ...trade, key: 'other', exitTime: 1e99 })}\n`;
    fs.appendFileSync(path(), damage);
    await tradeAndShut('two');
    await rig.open();
    for (const time of [1, 2]) assert.deepEqual(await tradeIds(rig), ['one', 'two'], `query ${time}`);
    assert.equal(notices(rig, /damaged at line 3.*leaves out: 2/).length, 1);
    assert.ok(fs.readFileSync(path(), 'utf8').includes(damage));
  });

  it('is left alone if a newer version wrote it', async () => {
    await tradeAndShut('one');
    rewrite(path(), (text) => text.replace('"format":1', '"format":2'));
    await rig.open();
    await roundTrip(rig, 'two');
    await rig.fails(rig.ask('trades'), 'config', /newer Tickwire/);
    assert.deepEqual([filedIds(), notices(rig, /cannot be filed.*newer Tickwire/).length], [['one'], 1]);
  });

  it('gets what closed on a full disk once there is room', async () => {
    await tradeAndShut('one');
    await rig.open();
    const { netFilled } = await rig.act('place', rig.marketOrder({ clientOrderId: 'two' }));
    await rig.act('place', rig.restingOrder({ side: 'sell', quantity: netFilled, price: rig.priceAt(2) }));
    await rig.clock.advance(10);
    disk.full = true;
    rig.exchange.setPrice(rig.symbol, rig.priceAt(3));
    await rig.clock.advance(10_000);
    assert.deepEqual([await tradeIds(rig, { status: 'closed' }), filedIds()], [['one', 'two'], ['one']]);
    disk.full = false;
    await rig.until(() => filedIds().length === 2, 120_000);
    assert.deepEqual(await tradeIds(rig), ['one', 'two']);
  });

  it('is begun again, with a notice, if it was deleted', async () => {
    await rig.open();
    await roundTrip(rig, 'one');
    await rig.until(() => filings()[0]);
    fs.rmSync(path());
    await roundTrip(rig, 'two');
    await rig.shut();
    assert.deepEqual([linesOf(path())[0].format, filedIds()], [1, ['two']]);
    assert.equal(notices(rig, /trades-.*has been deleted/).length, 1);
  });

  it('is only read by a process that is locked out', async () => {
    await tradeAndShut('one');
    cutJournalAt('filed');
    const lock = await lockFile(journal());
    await rig.open();
    assert.deepEqual(await tradeIds(rig, { status: 'closed' }), ['one']);
    await rig.fails(rig.ask('trades'), 'config', /Another Node-RED/);
    await rig.shut();
    await lock.release();
    assert.deepEqual(filedIds(), ['one']);
  });

  it('is set aside when the paper account is reset', async () => {
    await rig.open({ trading: 'paper' });
    await roundTrip(rig, 'before');
    await rig.act('place', rig.marketOrder());
    rig.connection.command('resetPaper');
    assert.deepEqual(await tradeIds(rig), []);
    await roundTrip(rig, 'after');
    await rig.open({ trading: 'paper' });
    assert.deepEqual(await tradeIds(rig), ['after']);
    assert.equal(linesOf(rig.file(/^trades-.*\.reset-\d+$/))[1].id, 'before');
  });

  it('is set aside at the next start if a crash cut the reset short', async () => {
    await tradeAndShut('before', { trading: 'paper' });
    fs.appendFileSync(journal(), `${JSON.stringify({ event: 'reset', time: rig.clock.now() })}\n`);
    await tradeAndShut('after', { trading: 'paper' });
    assert.deepEqual(filedIds(), ['after']);
  });

  it('is not made by a connection that stores nothing', async () => {
    await rig.open({ trading: 'paper', volatile: true });
    await roundTrip(rig, 'one');
    assert.deepEqual([await tradeIds(rig), fs.readdirSync(rig.stateDir)], [['one'], []]);
    rig.connection.command('resetPaper');
    await roundTrip(rig, 'two');
    assert.deepEqual(await tradeIds(rig), ['two']);
  });

  it('comes along with a journal that is taken over, and with the next', async () => {
    await tradeAndShut('one', { id: 'a' });
    await tradeAndShut('two', { id: 'b' });
    await tradeAndShut('three', { id: 'a', tradingId: 'b' });
    await tradeAndShut('four', { id: 'b', tradingId: 'c' });
    await rig.open({ id: 'c' });
    assert.deepEqual(await tradeIds(rig), ['one', 'two', 'three', 'four']);
    const files = fs.readdirSync(rig.stateDir).filter((name) => name.startsWith('trades-'));
    assert.deepEqual(
      files.map((name) => [name.slice(0, 9), linesOf(join(rig.stateDir, name)).length > 1]),
      Array(3).fill(['trades-c-', true]),
    );
  });
});
