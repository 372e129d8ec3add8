const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useDisk } = require('../fixtures/disk');
const { useCoreRig } = require('../support/core-rig');
const { fillResting, total } = require('./helpers');

describe('a power cut', () => {
  const disk = useDisk();
  const rig = useCoreRig('binance');

  it('after any line of an amendment leaves one order, with one end and each fill told', async () => {
    const listen = () => rig.account({ id: 'node', kinds: 'order, fill', statuses: 'filled, cancelled' });
    await rig.open();
    listen();
    const { id } = await rig.act('place', rig.restingOrder());
    await fillResting(rig, '0.005');
    await rig.act('amend', { id, price: rig.priceAt(-3) });
    await rig.shut();
    await fillResting(rig);
    const path = rig.file(/\.jsonl$/);
    const lines = readFileSync(path, 'utf8').split(/(?<=\n)/);
    const sent = lines.findIndex((line) => line.includes('"replacing":true')) + 1;
    assert.ok(sent > 0 && sent < lines.length - 1);

    for (let kept = sent; kept <= lines.length; kept++) {
      writeFileSync(path, lines.slice(0, kept).join(''));
      await rig.open();
      const seen = listen();
      await rig.clock.advance(3000);
      await rig.shut();
      const ends = seen.payloads('order').map(({ status, filled }) => [status, filled]);
      assert.deepEqual([ends, total(seen.payloads('fill'))], [[['filled', 0.02]], 0.015], `${kept} lines`);
    }
  });

  // Binance gives a cancelled order another client id, so only the venue's id would find it again.
  for (const action of ['cancel', 'cancelAll']) {
    it(`cannot come between a ${action} and the line with the order's id, unless the disk hangs`, async () => {
      await rig.open();
      let release;
      rig.exchange.once('order', () => (release = disk.holdSyncs()));
      let answered = false;
      void rig.connection.place(rig.restingOrder()).then(() => (answered = true));
      const { id } = await rig.until(() => rig.connection.overview().orders[0]);
      const cancelling = rig.connection[action](action === 'cancel' ? { id } : { symbol: rig.symbol });
      await rig.clock.advance(900);
      assert.deepEqual([rig.exchange.openOrders().length, answered], [1, false]);
      await rig.clock.advance(200);
      assert.equal(rig.exchange.openOrders().length, 0);
      release();
      await rig.until(cancelling);
    });
  }
});
