// When the facts may have changed under a bracket, it sells nothing and says why.
const assert = require('node:assert/strict');
const { cpSync } = require('node:fs');
const { big } = require('../../dist/src/model/decimal');
const { useDisk } = require('../fixtures/disk');
const { tempFolder } = require('../support/temp-folder');
const { onEachVenue, useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };
const SHARE = 'MSFT:xnas';

for (const [venue, symbol] of [['zenith'], ['saxo', SHARE]]) {
  for (const [ratio, owned] of [
    ['2', 0],
    ['0.1', 0],
    ['0.5', 500],
    ['1.1', 500],
  ]) {
    for (const isOff of [false, true]) {
      describe(`a split of ${ratio} for 1 on ${venue}, beside ${owned} other shares, with Node-RED ${isOff ? 'off' : 'on'}`, () => {
        const rig = useExitRig(venue, symbol);

        it('sells nothing until it is confirmed, and then covers the new shares at the new levels', async () => {
          await rig.simulate();
          rig.front.setTradeLevel?.('FullTradingAndChat');
          if (owned > 0) rig.buyElsewhere(owned);
          await rig.start();
          const before = await rig.enter(BOTH, { quantity: 100 });
          if (isOff) await rig.shut();
          rig.exchange.split(rig.symbol, ratio);
          if (isOff) await rig.start();
          await rig.clock.advance(120_000);
          assert.match((await rig.bracket({ status: 'unprotected' })).reason, new RegExp(`split of ${ratio} for 1`));
          assert.match(rig.heard('unprotected').at(-1).message, /split/);
          assert.deepEqual([rig.traded('sell'), rig.exchange.openOrders()], [0, []]);

          rig.connection.command('release');
          const quantity = big(ratio).times(100).toNumber();
          const { stopLoss } = await rig.bracket({ status: 'active', quantity });
          assert.ok(Math.abs(stopLoss - before.stopLoss / ratio) < 0.1, `${stopLoss}`);
          await rig.move(-6, 10_000);
          const { profit } = await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
          assert.equal(rig.traded('sell'), quantity);
          assert.ok(Math.abs(profit / (100 * before.entryPrice) + 0.06) < 0.005, `${profit}`);
        });
      });
    }
  }
}

onEachVenue('a holding that changes under a watched stop', (rig, venue) => {
  /** On each venue the stop is watched, and the account holds five times as much again. */
  async function enterBesideSavings() {
    await rig.simulate();
    rig.front.withholdExits?.(rig.symbol);
    if (venue.id !== 'binance') rig.buyElsewhere(rig.quantity(rig.symbol, 1));
    await rig.clock.advance(60_000);
    await rig.start();
    const bracket = await rig.enter(BOTH);
    await rig.clock.advance(20_000);
    return bracket;
  }

  async function backUpAndRestoreAfter(happen) {
    const bracket = await enterBesideSavings();
    const backup = tempFolder();
    cpSync(rig.stateDir, backup, { recursive: true, filter: (path) => !path.endsWith('locks') });
    await happen();
    await rig.clock.advance(60_000);
    await rig.shut();
    await rig.clock.advance(10_000);
    // A refresh token works once, so the login is not restored.
    cpSync(backup, rig.stateDir, { recursive: true, filter: (path) => !path.includes('tokens') });
    await rig.start();
    await rig.move(-8, 120_000);
    return bracket;
  }

  it('is not sold again from a backup that dates from before the stop', async () => {
    const { quantity } = await backUpAndRestoreAfter(() => rig.move(-8));
    assert.equal(rig.traded('sell'), quantity);
    // Where the stop rested, the venue still knows what became of it.
    await rig.bracket({ status: venue.id === 'saxo' ? 'closed' : 'unprotected' });
  });

  it('is not sold again from a backup that dates from before a close of a part', async () => {
    const { quantity } = await backUpAndRestoreAfter(() =>
      rig.act('closePosition', { symbol: rig.symbol, id: 'a', quantity: '50%' }),
    );
    assert.equal(rig.traded('sell'), venue.id === 'saxo' ? quantity : quantity / 2);
  });

  it('keeps its stop after a restore that has missed nothing', async () => {
    const { quantity } = await backUpAndRestoreAfter(() => undefined);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.traded('sell'), quantity);
  });

  it('keeps its stop when a person sells or buys savings, or more is transferred in', async () => {
    const { quantity } = await enterBesideSavings();
    rig.sellElsewhere(rig.quantity());
    await rig.clock.advance(3000);
    rig.buyElsewhere(rig.quantity(rig.symbol, 0.6));
    await rig.clock.advance(60_000);
    rig.exchange.transfer(rig.symbol, rig.quantity(rig.symbol, 2));
    await rig.clock.advance(60_000);
    await rig.start();
    await rig.move(-8, 10_000);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss', quantity });
    assert.deepEqual(rig.heard('unprotected'), []);
  });

  for (const seconds of [10, 300]) {
    it(`goes on when it is back after being listed as 0 for ${seconds} s`, async () => {
      const { quantity, heldBy } = await enterBesideSavings();
      const show = rig.exchange.hideHolding(rig.symbol);
      await rig.clock.advance(seconds * 1000);
      assert.match((await rig.bracket({ status: 'unprotected', quantity })).reason, /does not show/);
      if (seconds === 10) assert.equal(rig.stops().length, heldBy === 'venue' ? 1 : 0);
      show();
      await rig.bracket({ status: 'active', quantity, heldBy });
      await rig.move(-8, 10_000);
      await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
      assert.equal(rig.traded('sell'), quantity);
    });
  }

  it('is confirmed by an amendment, for what is left, when a part has vanished', async () => {
    const { quantity } = await enterBesideSavings();
    rig.exchange.transfer(rig.symbol, big(quantity).div(2).minus(rig.held()).toFixed());
    await rig.bracket({ status: 'unprotected' });
    const { bracket } = await rig.act('amend', { id: 'a', stopLoss: '4%' });
    assert.deepEqual([bracket.status, bracket.quantity, bracket.estimated], ['active', quantity / 2, true]);
  });
});

describe('an instrument that changes under a bracket', () => {
  describe('by a new symbol', () => {
    const rig = useExitRig('saxo', SHARE);

    for (const isOff of [false, true]) {
      it(`is followed, with Node-RED ${isOff ? 'off' : 'on'}`, async () => {
        await rig.simulate();
        rig.front.setTradeLevel('FullTradingAndChat');
        await rig.start();
        const { quantity } = await rig.enter(BOTH);
        await rig.clock.advance(20_000);
        if (isOff) await rig.shut();
        rig.front.rename(SHARE, 'MSFX:xnas');
        if (isOff) await rig.start();
        await rig.clock.advance(60_000);
        await rig.bracket({ symbol: 'MSFX:xnas', quantity });
        await rig.move(-8);
        await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
        assert.equal(rig.traded('sell'), quantity);
      });
    }
  });

  describe('by a new step', () => {
    const rig = useExitRig('binance');

    it('rests again on that step, and names the dust', async () => {
      await rig.start();
      await rig.enter(BOTH);
      rig.exchange.changeRules(rig.symbol, { step: '0.001' });
      await rig.act('amend', { id: 'a', stopLoss: '4%' });
      await rig.clock.advance(10_000);
      await rig.bracket({ status: 'active', heldBy: 'venue', quantity: 0.019 });
      await rig.move(-8);
      assert.match((await rig.bracket({ status: 'closed' })).reason, /^0.00098 of BTCUSDT is left/);
    });
  });
});

describe('a start on a full disk', () => {
  const disk = useDisk();
  const rig = useExitRig('zenith');

  it('raises the alarm at once, and ends it when there is room', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.shut();
    disk.full = true;
    await rig.open();
    rig.connection.resumeExits();
    await rig.clock.advance(1000);
    assert.match(rig.heard('unprotected').at(-1).message, /cannot be written/);
    disk.full = false;
    await rig.until(() => rig.heard('notice').some(({ message }) => /work again/.test(message)));
  });
});
