const assert = require('node:assert/strict');
const fs = require('node:fs');
const { join } = require('node:path');
const { big, sum } = require('../../dist/src/model/decimal');
const { onEachVenue, useExitRig } = require('../exits/rig');
const { useDisk } = require('../fixtures/disk');
const { tempFolder } = require('../support/temp-folder');
const { MINUTE, notices } = require('../trading/helpers');
const { linesOf, tradeIds } = require('./helpers');

const phasesOf = (venue) => linesOf(join(__dirname, `../fixtures/open-brackets/${venue}.jsonl`));
const textOf = (lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join('');

/** Puts the journal and the venue as they were, a minute later. Resolves with the journal's path. */
async function stage(rig, { time, name, journal, account, paper }) {
  const path = join(tempFolder(), 'simulator.json');
  fs.writeFileSync(path, JSON.stringify(account));
  rig.clock.jump(time + MINUTE - rig.clock.now());
  await rig.simulate({ storage: { path, onTrouble: assert.fail } });
  fs.writeFileSync(join(rig.stateDir, name), textOf(journal));
  if (paper) fs.writeFileSync(join(rig.stateDir, name.slice('journal-'.length, -1)), JSON.stringify(paper));
  return join(rig.stateDir, name);
}

const sold = (rig) => sum(rig.exchange.fills.flatMap(({ side, quantity }) => (side === 'sell' ? quantity : [])));

onEachVenue('a bracket that the released version has left', (rig, { id: venue }) => {
  async function fallThroughStop(exitReason) {
    await rig.move(-12);
    await rig.bracket({ status: 'closed', exitReason });
  }

  /** How each phase ends. The others keep their levels, and are stopped out. */
  const ENDS = {
    async waiting() {
      await rig.bracket({ status: 'waiting' });
      await rig.move(-3);
      await rig.bracket({ status: 'active', stopLoss: 60_515 });
      await fallThroughStop('stopLoss');
    },
    async 'partly filled'({ quantity }) {
      await rig.bracket({ status: 'active', quantity });
      await rig.move(-3);
      await rig.bracket({ status: 'active', quantity: 2 * quantity });
      await fallThroughStop('stopLoss');
    },
    'closing, in flight': () => rig.bracket({ status: 'closed', exitReason: 'close' }),
    async 'closing, in doubt'() {
      await rig.clock.advance(MINUTE);
      await rig.move(5);
      await fallThroughStop('trailingStop');
    },
    'being cancelled': () => rig.bracket({ status: 'cancelled' }),
    unprotected: () => rig.bracket({ status: 'closed', exitReason: 'stopLoss' }),
  };

  async function goOn({ heldBy, quantity, entryPrice, stopLoss, takeProfit, trailingStop, profit }) {
    const calls = rig.faults.orderCallCount;
    await rig.bracket({ status: 'active', heldBy, quantity, entryPrice, stopLoss, takeProfit, trailingStop, profit });
    await rig.clock.advance(5000);
    assert.equal(rig.faults.orderCallCount, calls, 'its resting exits are left alone');
    await fallThroughStop(trailingStop ? 'trailingStop' : 'stopLoss');
  }

  for (const fixture of phasesOf(venue)) {
    it(`goes on to its end: ${fixture.phase}`, async () => {
      await stage(rig, fixture);
      const before = fixture.brackets.at(-1);
      const soldBefore = sold(rig);
      await rig.start();
      await (ENDS[fixture.phase] ?? goOn)(before);
      await rig.clock.advance(5000);

      const whole = { waiting: 0.03996, 'partly filled': 2 * before.quantity }[fixture.phase] ?? before.quantity;
      const sellsNoMore = ['closing, in flight', 'being cancelled'].includes(fixture.phase);
      assert.equal(sold(rig).minus(soldBefore).toNumber(), sellsNoMore ? 0 : whole);
      assert.deepEqual(rig.exchange.openOrders(), []);

      const { exitReason, profit } = await rig.bracket({});
      const rows = (await rig.ask('trades')).filter(({ id }) => id === 'a');
      const status = fixture.phase === 'being cancelled' ? 'open' : 'closed';
      assert.deepEqual(
        rows.map((row) => [row.status, row.entryPrice, row.exitReason, row.profit]),
        [[status, before.entryPrice ?? 63_700, exitReason, profit]],
      );
      assert.deepEqual(await tradeIds(rig, { status: 'open' }), status === 'open' ? ['a'] : []);
      assert.deepEqual(fixture.phase === 'unprotected' ? [] : rig.heard('unprotected'), []);
    });
  }
});

describe('a bracket that the released version has left on paper', () => {
  const rig = useExitRig('binance');

  for (const fixture of phasesOf('binance-paper')) {
    it(`goes on to its end: ${fixture.phase}`, async () => {
      await stage(rig, fixture);
      await rig.start({ trading: 'paper' });
      const [{ quantity, stopLoss, trailingStop }] = fixture.brackets;
      await rig.bracket({ status: 'active', quantity, stopLoss, trailingStop });
      await rig.move(-12);
      const { profit } = await rig.bracket({ status: 'closed', exitReason: stopLoss ? 'stopLoss' : 'trailingStop' });
      const [{ total }] = await rig.ask('balances');
      const [row] = await rig.ask('trades');
      assert.deepEqual([row.status, row.profit, profit], ['closed', profit, big(total).minus(10_000).toNumber()]);
    });
  }
});

describe('an old purchase whose shares were sold elsewhere since', () => {
  const rig = useExitRig('zenith');

  it('ends as an estimate, and leaves a bracket beside it working', async () => {
    const fixture = phasesOf('zenith').find(({ phase }) => phase === 'active');
    const order = { symbol: rig.symbol, id: 'old', clientOrderId: 'old', side: 'buy', status: 'filled', filled: '700' };
    const past = { event: 'past', ...order, averagePrice: '40', worth: '1', time: 1e12, placedAt: 1e12 };
    await stage(rig, { ...fixture, journal: fixture.journal.toSpliced(1, 0, past) });
    await rig.start();
    await rig.clock.advance(MINUTE);
    const rows = await rig.ask('trades');
    assert.deepEqual(
      rows.map(({ id, status }) => `${id} ${status}`),
      ['old closed', 'a open'],
    );
    await rig.move(-12);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.deepEqual([rows[0].estimated, sold(rig).toNumber(), rig.heard('unprotected')], [true, 400, []]);
  });
});

describe('the trades of an old journal', () => {
  const disk = useDisk();
  const rig = useExitRig('binance');
  const fixture = phasesOf('binance').find(({ phase }) => phase === 'with a past');
  const [header, ...records] = fixture.journal;
  const IDS = ['sold', 'stopped', 'cancelled', 'first of two', 'second of two', 'third', 'a'];
  const startOf = (id) => records.findIndex(({ bracket, clientOrderId }) => (bracket?.id ?? clientOrderId) === id);
  const lastBracket = (id) => records.findLast(({ bracket }) => bracket?.id === id);
  const brief = async () => (await rig.ask('trades')).map((row) => [row.id, row.exitReason, row.profit]);

  // Each bought 0.04 and sold 0.03996, less a fee of 0.1%: 0.03996 * 65650 * 0.999 - 0.04 * 65006.5 for the first.
  const WHOLE = [
    ['sold', 'signal', 20.490626],
    ['stopped', 'stopLoss', -189.16942408],
    ['cancelled', 'signal', -5.08942408],
    ['first of two', 'close', -5.08942408],
    ['second of two', 'close', -5.08942408],
    ['third', 'close', -5.08942408],
    ['a', null, null],
  ];

  it("are each bracket's own and the plain ones, once, at every later start", async () => {
    const path = await stage(rig, fixture);
    for (const start of [1, 2]) {
      await rig.start();
      await rig.clock.advance(3000);
      assert.deepEqual(await brief(), WHOLE, `start ${start}`);
    }
    assert.equal(fs.readFileSync(`${path}.format-2`, 'utf8'), textOf(fixture.journal));
    assert.deepEqual(await tradeIds(rig, { status: 'open' }), ['a']);
  });

  it('leave the brackets that have ended as they were shown', async () => {
    await stage(rig, fixture);
    await rig.start();
    const shown = (brackets) => brackets.map((bracket) => ({ ...bracket, estimated: false, time: 0 }));
    assert.deepEqual(shown(await rig.ask('brackets')), shown(fixture.brackets));
  });

  it('have their exits kept though no node uses the account', async () => {
    await stage(
      rig,
      phasesOf('binance').find(({ phase }) => phase === 'unprotected'),
    );
    await rig.open();
    rig.connection.resumeExits();
    await rig.until(() => sold(rig).eq('0.03996'));
  });

  it('come from the archives too, whose lines overlap', async () => {
    const path = await stage(rig, fixture);
    const write = (file, from, to) => fs.writeFileSync(file, textOf([header, ...records.slice(from, to)]));
    write(`${path}.5`, 0, startOf('first of two'));
    write(`${path}.1`, startOf('cancelled'), startOf('a'));
    write(path, startOf('a'));
    await rig.start();
    assert.deepEqual(await brief(), WHOLE);
  });

  it('are taken in as far as a damaged archive goes, with a notice', async () => {
    const path = await stage(rig, fixture);
    fs.writeFileSync(`${path}.1`, textOf([header, ...records.slice(0, startOf('cancelled')), 'damage', header]));
    fs.writeFileSync(path, textOf([header, ...records.slice(startOf('a'))]));
    await rig.open();
    rig.connection.prepareOrders();
    assert.deepEqual(await tradeIds(rig), ['sold', 'stopped', 'a']);
    assert.equal(notices(rig, /\.jsonl\.1 cannot be read to its end/).length, 1);
  });

  it('leave out what came before a reset', async () => {
    const path = await stage(rig, fixture);
    fs.writeFileSync(`${path}.1`, textOf([header, ...records.slice(0, startOf('a'))]));
    fs.writeFileSync(path, textOf([header, { event: 'reset', time: 1 }, ...records.slice(startOf('a'))]));
    await rig.start();
    assert.deepEqual(await tradeIds(rig), ['a']);
  });

  it('count an order once that is also a past line, and one that is nothing else as an estimate', async () => {
    const path = await stage(rig, fixture);
    const { order } = records.findLast((line) => line.order?.clientOrderId === 'sold');
    const past = { ...order, ref: undefined, event: 'past', placedAt: order.time, worth: '1', currency: 'USDT' };
    const older = (id, side, averagePrice, time) => {
      return { ...past, symbol: 'ETHUSDT', id, clientOrderId: id, side, filled: '1', averagePrice, time };
    };
    const lines = [past, older('old', 'buy', '100', 1e12), older('sale', 'sell', '200', 1e12 + 1)];
    fs.writeFileSync(path, textOf([header, ...lines, ...records]));
    await rig.start();
    assert.deepEqual(await brief(), [['old', 'signal', 99.8], ...WHOLE]);
    assert.equal((await rig.ask('trades'))[0].estimated, true);
  });

  it("find a bracket's orders when only its last line is left", async () => {
    const path = await stage(rig, fixture);
    const carried = records.filter((line) => line.bracket?.id !== 'stopped');
    const { bracket, ...line } = lastBracket('stopped');
    fs.writeFileSync(path, textOf([header, ...carried, { ...line, bracket }]));
    await rig.start();
    assert.deepEqual(await brief(), WHOLE);
  });

  it('do not own what had left a bracket by other hands', async () => {
    const path = await stage(rig, fixture);
    const line = lastBracket('a');
    fs.appendFileSync(path, textOf([{ ...line, bracket: { ...line.bracket, released: '0.01' } }]));
    await rig.open({ trading: 'off' });
    const [{ quantity, entryPrice }] = await rig.ask('trades', { status: 'open' });
    assert.deepEqual([quantity, entryPrice], [big('0.03996').minus('0.01').toNumber(), 60_404.5]);
  });

  it('do not own twice what protect has taken over', async () => {
    await stage(
      rig,
      phasesOf('binance').find(({ phase }) => phase === 'made by protect'),
    );
    await rig.start();
    assert.deepEqual(await tradeIds(rig), ['a']);
  });

  it('are the same after a crash at any sync of the upgrade', async () => {
    await stage(rig, fixture);
    const crashes = [];
    const { stateDir } = rig;
    disk.held = {
      then(resolve) {
        crashes.push(tempFolder());
        fs.cpSync(stateDir, crashes.at(-1), { recursive: true, filter: (path) => !path.endsWith('locks') });
        resolve();
      },
    };
    await rig.start();
    await rig.shut();
    disk.held = undefined;
    assert.ok(crashes.length >= 4);
    for (const folder of crashes) {
      rig.stateDir = folder;
      await rig.start();
      assert.deepEqual(await brief(), WHOLE);
    }
  });

  it('come along, with its bracket, when another journal takes it in', async () => {
    const path = await stage(rig, fixture);
    fs.renameSync(path, path.replace('journal-binance-custom', 'journal-copy'));
    await rig.start({ id: 'copy', tradingId: 'shared' });
    await rig.start({ id: 'shared' });
    await rig.bracket({ status: 'active', heldBy: 'venue' });
    assert.deepEqual(await tradeIds(rig), IDS);
  });
});
