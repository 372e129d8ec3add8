const assert = require('node:assert/strict');
const { cpSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Connection } = require('../../dist/src');
const { lockFile } = require('../../dist/src/trading/journal/folder-lock');
const { useCoreRig } = require('../support/core-rig');
const { notices, onVenues, openListening, placeAnswer } = require('./helpers');

/** Opens connections beside the rig's own. Call it after `useCoreRig`, so that they close first. */
function useFurtherConnections(rig) {
  const opened = [];
  beforeEach(() => {
    const { shut } = Object.getPrototypeOf(rig);
    rig.shut = async () => {
      await rig.until(Promise.all(opened.splice(0).map((connection) => connection.close())));
      await shut.call(rig);
    };
  });
  return (settings) => {
    opened.push(new Connection(rig.settings({ clock: rig.clock, stateDir: rig.stateDir, ...settings })));
    return opened.at(-1);
  };
}

for (const trading of ['venue', 'paper']) {
  describe(`copies of one connection: ${trading}`, () => {
    const rig = useCoreRig('binance');
    const connect = useFurtherConnections(rig);
    const copy = (id, more) => connect({ id, tradingId: 'original', trading, paperBalances: '100000 USDT', ...more });
    const outcomes = async (orders) =>
      (await rig.until(Promise.allSettled(orders))).map(({ value, reason }) => reason?.cause.limit ?? value.duplicate);

    it('share ids, limits and the halt', async () => {
      await rig.simulate();
      const copies = ['a', 'b', 'c'].map((id) => copy(id, { maxDailyValue: 3000 }));
      const placeOnAll = (more) => outcomes(copies.map((connection) => connection.place(rig.marketOrder(more))));
      assert.deepEqual(await placeOnAll({ clientOrderId: 'once' }), [false, true, true]);
      assert.deepEqual(await placeOnAll(), [false, 'maxDailyValue', 'maxDailyValue']);
      copies[2].command('halt');
      await rig.fails(rig.until(copies[0].place(rig.marketOrder())), 'denied', /halted/);
    });

    it('go on, each with every fill once, when the one that opened the account is removed', async () => {
      await rig.simulate();
      const [first, ...others] = ['a', 'b', 'c'].map((id) => copy(id));
      first.prepareOrders();
      const fills = [];
      for (const [id, connection] of others.entries()) {
        connection.watchAccount({ id, kinds: 'fill' }, { message: () => fills.push(id), error: assert.ifError });
      }
      await rig.until(first.place(rig.restingOrder({ clientOrderId: 'once' })));
      const closing = first.close();
      const placing = others[1].place(rig.marketOrder());
      await rig.until(Promise.all([closing, placing]));
      rig.exchange.setPrice(rig.symbol, rig.priceAt(-3));
      await rig.clock.advance(3000);
      assert.deepEqual(fills.sort(), [0, 0, 1, 1]);
    });
  });
}

describe('a journal that another program holds', () => {
  const rig = useCoreRig('binance');

  /** A backup has no locks. */
  async function restoreFolderAfterAnOrder() {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    await rig.clock.advance(10);
    cpSync(rig.stateDir, `${rig.stateDir}.copy`, { recursive: true, filter: (path) => !path.endsWith('locks') });
    rmSync(rig.stateDir, { recursive: true });
    renameSync(`${rig.stateDir}.copy`, rig.stateDir);
    return rig.file(/\.jsonl$/);
  }

  it('is locked again after its folder was restored from a backup', async () => {
    const path = await restoreFolderAfterAnOrder();
    await rig.act('place', rig.marketOrder());
    assert.equal(await lockFile(path), null);
  });

  it('is left to a program that has locked the restored folder first', async () => {
    const path = await restoreFolderAfterAnOrder();
    const lock = await lockFile(path);
    const before = readFileSync(path, 'utf8');
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /Another Node-RED/);
    await rig.shut();
    await lock.release();
    assert.deepEqual([rig.faults.orderCallCount, readFileSync(path, 'utf8')], [1, before]);
  });

  it('is taken over with the halt that the other has left', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    await rig.shut();
    const lock = await lockFile(rig.file(/\.jsonl$/));
    await rig.open();
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /Another Node-RED/);
    writeFileSync(join(rig.stateDir, 'halt-binance-custom.json'), '{"format":1,"halted":true}');
    await lock.release();
    await rig.until(() => notices(rig, /has let go/)[0]);
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /halted/);
  });
});

onVenues('two connections to one account', (rig) => {
  const connect = useFurtherConnections(rig);

  it('each raise a notice that names the other, which a paper connection does not', async () => {
    await openListening(rig, 'node', { id: 'first', name: 'Savings' });
    const heard = [];
    for (const trading of ['paper', 'venue']) {
      const other = connect({ id: trading, name: trading, trading, loginId: 'first' });
      other.onControl(({ payload }) => heard.push(payload.message));
      other.prepareOrders();
    }
    await rig.clock.advance(3000);
    assert.deepEqual(
      [
        ...notices(rig, /same account/).map(({ message }) => message),
        ...heard.filter((text) => /same account/.test(text)),
      ].map((text) => /"(.*?)"/.exec(text)[1]),
      ['venue', 'Savings'],
    );
  });
});

onVenues(
  'the default account, typed into a blank account field',
  (rig) => {
    it('keeps its ids, its day and its delivered fills, and so does clearing the field again', async () => {
      await rig.simulate();
      const maxDailyValue = (2.5 * rig.quantity() * rig.priceAt(0)).toFixed(8);
      const [first, second] = ['first', 'second'].map((clientOrderId) => rig.marketOrder({ clientOrderId }));
      await openListening(rig, 'node', { maxDailyValue });
      await rig.act('place', first);
      await rig.clock.advance(2000);
      const { id: account } = (await rig.ask('accounts')).find(({ selected }) => selected);

      const seen = await openListening(rig, 'node', { maxDailyValue, account });
      assert.equal((await placeAnswer(rig, first)).duplicate, true);
      await rig.act('place', second);
      await rig.clock.advance(2000);
      assert.equal(seen.messages.length, 1);

      const again = await openListening(rig, 'node', { maxDailyValue });
      assert.equal((await placeAnswer(rig, second)).duplicate, true);
      await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /maxDailyValue/);
      assert.deepEqual([rig.exchange.orders.size, again.messages], [2, []]);
    });

    it('gives a listener the fills that it missed under the other name', async () => {
      await openListening(rig, 'node');
      await rig.open();
      await rig.act('place', rig.marketOrder());
      await rig.clock.advance(2000);
      const { id: account } = (await rig.ask('accounts')).find(({ selected }) => selected);
      const seen = await openListening(rig, 'node', { account });
      await rig.clock.advance(2000);
      assert.equal(seen.messages.length, 1);
    });
  },
  ({ multipleAccounts }) => multipleAccounts,
);
