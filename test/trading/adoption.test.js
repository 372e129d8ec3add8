const assert = require('node:assert/strict');
const { Connection } = require('../../dist/src');
const { lockFile } = require('../../dist/src/trading/journal/folder-lock');
const { onEachVenue, useExitRig } = require('../exits/rig');

const LOOKS_MS = 7000;
/** The simulator's refresh token works once, so the copy keeps the login. */
const LOGIN = { loginId: 'login' };
const offers = (rig) => rig.control.filter(({ message }) => /"adopt"/.test(message));
const adopt = (rig) => rig.until(rig.connection.command('adopt'));

async function leaveBracket(rig, settings) {
  await rig.start({ id: 'old', ...settings });
  return rig.enter({ stopLoss: '5%' });
}

/** No node uses its account. */
async function startCopy(rig, settings) {
  await rig.open({ id: 'new', ...LOGIN, ...settings });
  rig.connection.resumeExits();
  await rig.clock.advance(LOOKS_MS);
}

onEachVenue('a connection under a new id', (rig) => {
  for (const trading of ['venue', 'paper']) {
    it(`is offered the brackets, adopts them with the halt, and keeps their stop, on ${trading}`, async () => {
      await rig.start({ id: 'old', ...LOGIN, trading });
      await rig.enter({ stopLoss: '5%' }, { clientOrderId: 'earlier' });
      await rig.act('closePosition', { id: 'earlier', symbol: rig.symbol });
      await rig.clock.advance(20_000);
      await rig.enter({ stopLoss: '5%' });
      await rig.clock.advance(3000);
      const { heldBy } = await rig.bracket({ status: 'active' });
      rig.connection.command('halt');
      await startCopy(rig, { trading });
      assert.deepEqual(
        offers(rig).map(({ event, detail }) => [event, detail.symbols]),
        [[trading === 'venue' && heldBy === 'venue' ? 'notice' : 'unprotected', [rig.symbol]]],
      );
      assert.deepEqual(rig.connection.adoptable, [rig.symbol]);

      await adopt(rig);
      assert.deepEqual(rig.heard('notice').findLast(({ detail }) => detail?.adopted).detail.brackets, ['a']);
      assert.deepEqual([rig.connection.adoptable, rig.connection.halted], [[], true]);
      await rig.clock.advance(5000);
      await rig.move(-10, 20_000);
      assert.deepEqual(
        (await rig.ask('trades')).map(({ id, status, exitReason }) => [id, status, exitReason]),
        [
          ['earlier', 'closed', 'close'],
          ['a', 'closed', 'stopLoss'],
        ],
      );
      assert.equal(rig.traded('sell') > 0, trading === 'venue');
      await startCopy(rig, { trading });
      assert.deepEqual([offers(rig).length, rig.connection.halted], [1, true]);
    });
  }
});

describe('adopting', () => {
  const rig = useExitRig('binance');

  it("books a stop that filled while it looked like a stranger's order", async () => {
    await leaveBracket(rig);
    await rig.bracket({ heldBy: 'venue' });
    await rig.start({ id: 'new' });
    await rig.move(-10, 3000);
    const sold = rig.traded('sell');
    await adopt(rig);
    await rig.clock.advance(20_000);
    const [{ status, exitReason, estimated }] = await rig.ask('trades');
    assert.deepEqual([status, exitReason, estimated, rig.traded('sell')], ['closed', 'stopLoss', false, sold]);
  });

  it('offers nothing of a connection that starts a moment later, until that one is gone', async () => {
    await leaveBracket(rig);
    await rig.open({ id: 'new' });
    rig.connection.resumeExits();
    await rig.clock.advance(1000);
    const old = new Connection(rig.settings({ id: 'old', clock: rig.clock, stateDir: rig.stateDir, trading: 'off' }));
    old.resumeExits();
    await rig.clock.advance(LOOKS_MS);
    assert.deepEqual(offers(rig), []);
    await rig.fails(adopt(rig), 'config', /nothing to adopt/);
    await rig.until(old.close());
    await rig.clock.advance(LOOKS_MS);
    assert.equal(offers(rig).length, 1);
  });

  it('leaves a journal whose lock is held', async () => {
    await leaveBracket(rig);
    await rig.shut();
    const lock = await lockFile(rig.file(/^journal-old/));
    await startCopy(rig);
    await rig.fails(adopt(rig), 'config', /Another Node-RED/).finally(() => lock.release());
    assert.deepEqual(offers(rig), []);
  });

  it('refuses the journal of another account', async () => {
    await leaveBracket(rig);
    await rig.shut();
    await rig.simulate();
    await startCopy(rig);
    await rig.act('place', rig.marketOrder());
    await rig.fails(adopt(rig), 'config', /knows none of the last orders/);
    assert.deepEqual(await rig.ask('brackets'), []);
  });

  it('refuses a paper account that is in use, until it is reset', async () => {
    const { quantity } = await leaveBracket(rig, { trading: 'paper' });
    await startCopy(rig, { trading: 'paper' });
    await rig.act('place', rig.marketOrder({ quantity: quantity * 2 }));
    await rig.fails(adopt(rig), 'config', /two cannot be merged/);
    rig.connection.command('resetPaper');
    await adopt(rig);
    await rig.clock.advance(3000);
    assert.equal((await rig.ask('balances')).find(({ asset }) => asset === 'BTC').total, quantity);
    assert.deepEqual(
      (await rig.ask('brackets')).map(({ status }) => status),
      ['active'],
    );
  });
});
