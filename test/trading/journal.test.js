const assert = require('node:assert/strict');
const { appendFileSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { KEPT_FINISHED_ORDERS } = require('../../dist/src/account/order-store');
const { Ledger } = require('../../dist/src/trading/journal/ledger');
const { Journal } = require('../../dist/src/trading/journal/journal');
const { KEPT_ARCHIVES, ROTATE_BYTES } = require('../../dist/src/trading/journal/journal-writer');
const { useCoreRig } = require('../support/core-rig');
const { letPass } = require('./helpers');

const DAY = 86_400_000;

describe('the journal', () => {
  const rig = useCoreRig('binance');
  const path = () => rig.file(/\.jsonl$/);
  const lines = () => readFileSync(path(), 'utf8').trim().split('\n').map(JSON.parse);
  const buy = (clientOrderId, more) => rig.until(rig.connection.place(rig.marketOrder({ clientOrderId, ...more })));

  async function afterOneOrder() {
    await rig.open();
    await buy('first');
    await rig.shut();
  }

  it('holds the order before the venue sees it, and its outcome and fills after', async () => {
    await rig.open();
    let onArrival;
    rig.exchange.once('order', () => (onArrival = lines().map(({ event, format }) => event ?? format)));
    await buy('first');
    assert.deepEqual(onArrival, [3, 'place', 'trades']);
    assert.deepEqual(
      [
        ...new Set(
          lines()
            .slice(2)
            .map(({ event }) => event),
        ),
      ],
      ['trades', 'outcome', 'order', 'fill'],
    );
    assert.equal(statSync(path()).mode & 0o777, 0o600);
  });

  it('sends an id once, in one tick, in any spelling, and again after 24 hours', async () => {
    await rig.open();
    const requests = [{}, { symbol: 'btc/usdt' }, { quantity: 0.02 }].map((more) =>
      rig.marketOrder({ clientOrderId: 'ü 1', ...more }),
    );
    const answers = await rig.until(Promise.all(requests.map((request) => rig.connection.place(request))));
    assert.deepEqual(
      answers.map(({ duplicate }) => duplicate),
      [false, true, true],
    );
    await rig.fails(buy('ü 1', { side: 'sell' }), 'denied', /other terms/);
    await rig.shut();
    await letPass(rig, DAY - 5000);
    await rig.open();
    assert.equal((await buy('ü 1')).duplicate, true);
    await rig.clock.advance(6000);
    assert.equal((await buy('ü 1')).duplicate, false);
    assert.equal(rig.exchange.orders.size, 2);
  });

  it('frees the id of a denied or rejected order', async () => {
    await rig.open();
    await rig.fails(buy('one', { quantity: '0.000001' }), 'denied');
    await rig.fails(buy('one', { side: 'sell', quantity: '50' }), 'rejected', /insufficient balance/);
    assert.equal((await buy('one')).duplicate, false);
  });

  for (const [name, tail] of Object.entries({ 'half a line': '{"event":"place","ti', zeros: '\0\0\0\0\n' })) {
    it(`loses only a last line that is ${name}`, async () => {
      await afterOneOrder();
      appendFileSync(path(), tail);
      await rig.open();
      assert.deepEqual([(await buy('first')).duplicate, (await buy('second')).duplicate], [true, false]);
      assert.equal(lines().filter(({ event }) => event === 'place').length, 2);
    });
  }

  it('opens a file that an editor has saved with a byte-order mark, CRLF and no last line end', async () => {
    await afterOneOrder();
    writeFileSync(path(), `\uFEFF${readFileSync(path(), 'utf8').trim().replaceAll('\n', '\r\n')}`);
    await rig.open();
    await buy('second');
    await rig.open();
    assert.deepEqual([(await buy('first')).duplicate, (await buy('second')).duplicate], [true, true]);
  });

  const SPOILERS = {
    'damaged at line 2': (text) => text.replace('"place"', 'place'),
    'damaged at line \\d': (text) => text.replace('"quantity":"0.02"', '"quantity":"lots"'),
    'a newer Tickwire': (text) => text.replace('"format":3', '"format":4'),
  };
  for (const [words, spoil] of Object.entries(SPOILERS)) {
    it(`stops trading, lets cancels pass and keeps the file: ${words}`, async () => {
      await afterOneOrder();
      const spoiled = spoil(readFileSync(path(), 'utf8'));
      writeFileSync(path(), spoiled);
      const { id } = rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });
      await rig.open();
      await rig.fails(buy('second'), 'denied', new RegExp(words));
      assert.equal((await rig.act('cancel', { id: String(id) })).status, 'cancelled');
      await rig.shut();
      assert.equal(readFileSync(path(), 'utf8'), spoiled);
    });
  }

  it('denies an order that cannot be written, and forgets nothing once it can', async () => {
    await rig.open();
    await buy('first');
    rmSync(rig.stateDir, { recursive: true });
    writeFileSync(rig.stateDir, 'in the way');
    await rig.fails(buy('second'), 'denied', /cannot be written/);
    assert.equal(rig.faults.orderCallCount, 1);
    rmSync(rig.stateDir);
    await buy('second');
    await rig.open();
    assert.equal((await buy('first')).duplicate, true);
  });

  for (const [fate, meddle] of Object.entries({
    deleted: (file) => rmSync(file),
    'replaced by a copy': (file, bytes) => (rmSync(file), writeFileSync(file, bytes)),
    'cut short': (file, bytes) => writeFileSync(file, bytes.subarray(0, 200)),
  })) {
    it(`is whole again before an order leaves, if its file was ${fate}`, async () => {
      await rig.open();
      await buy('first');
      await rig.clock.advance(10);
      meddle(path(), readFileSync(path()));
      let placed;
      rig.exchange.once('order', () => (placed = lines().filter(({ event }) => event === 'place')));
      await buy('second');
      assert.deepEqual(
        placed.map(({ clientOrderId }) => clientOrderId),
        ['first', 'second'],
      );
    });
  }

  it('condenses in steps, and keeps an order whole that changes between them', async () => {
    const ledger = new Ledger();
    const filled = (id) => ({ symbol: 'X', id: `${id}`, status: 'filled', filled: '1', time: id });
    const note = (order) => ledger.apply({ event: 'order', time: 0, order, tally: { counted: '1', ids: [] } });
    for (let id = 0; id < KEPT_FINISHED_ORDERS + 1000; id++) note(filled(id));
    let pauses = 0;
    await ledger.condense(async () => void (++pauses === 2 && note({ ...filled(999), fillsInDoubt: true })));
    assert.ok(pauses > 3);
    assert.equal(ledger.orderOf(filled(998)), undefined);
    assert.equal(ledger.orderOf(filled(999)).fillsInDoubt, true);
  });

  it("condenses a very busy day's orders, and still knows their ids and their value", async () => {
    await rig.open();
    const { order } = await buy('first');
    await rig.shut();
    const [header, ...first] = readFileSync(path(), 'utf8').trim().split('\n');
    const copy = (number) =>
      first
        .join('\n')
        .replaceAll(JSON.parse(first[0]).ref, `ref ${number}`)
        .replaceAll('"first"', `"copy ${number}"`)
        .replaceAll(`"${order.id}"`, `"id ${number}"`);
    const copies = Array.from({ length: KEPT_FINISHED_ORDERS + 9 }, (_, number) => copy(number));
    writeFileSync(path(), `${[header, ...first, ...copies].join('\n')}\n`);
    await rig.clock.advance(61_000);
    const spent = order.filled * order.averagePrice * (copies.length + 1);
    await rig.open({ maxDailyValue: Math.floor(spent) });
    rig.connection.command('resume');
    await rig.until(() => readdirSync(rig.stateDir).some((name) => name.endsWith('.jsonl.1')));

    for (const restart of [true, false]) {
      assert.equal(lines().filter(({ event }) => event === 'past').length, 10);
      assert.deepEqual(await buy('first'), { order: { ...order, netFilled: null, venueType: null }, duplicate: true });
      await rig.fails(buy('first', { side: 'sell' }), 'denied', /other terms/);
      const { message } = await rig.fails(buy('another'), 'denied', /maxDailyValue/);
      assert.equal(parseFloat(message).toFixed(2), spent.toFixed(2));
      if (restart) await rig.open({ maxDailyValue: Math.floor(spent) });
    }
    await letPass(rig, DAY);
    await rig.open();
    assert.equal((await buy('first')).duplicate, false);
    assert.equal((await buy('first')).duplicate, true);
    assert.equal(rig.exchange.orders.size, 2);
  });

  it('stays bounded, and carries a day of ids and every open question over', async () => {
    const file = join(rig.stateDir, 'journal.jsonl');
    const open = () => new Journal({ path: file, about: {}, clock: rig.clock });
    const journal = open();
    const place = (ref) => ({
      event: 'place',
      time: rig.clock.now(),
      ref,
      clientOrderId: ref,
      symbol: 'X',
      request: '',
    });
    journal.note(place('never answered'));
    for (let day = 0; day < 2 * KEPT_ARCHIVES; day++) {
      await rig.clock.advance(DAY + 1);
      journal.note(place(`day ${day}`));
      journal.note(
        { event: 'outcome', time: 0, ref: `day ${day}`, outcome: 'accepted', id: 'gone' },
        { event: 'cancel', time: 0, id: 'x'.repeat(ROTATE_BYTES) },
      );
      journal.note({
        event: 'order',
        time: 0,
        order: { symbol: 'X', id: 'gone', ref: `day ${day}`, status: 'filled', filled: '0', time: rig.clock.now() },
      });
      await rig.until(journal.synced());
    }
    await rig.until(journal.close());
    assert.equal(readdirSync(rig.stateDir).filter((name) => name.startsWith('journal')).length, KEPT_ARCHIVES + 1);
    const reopened = open();
    assert.deepEqual([...reopened.ledger.placements.keys()], ['never answered', `day ${2 * KEPT_ARCHIVES - 1}`]);
    await rig.until(reopened.close());
  });
});
