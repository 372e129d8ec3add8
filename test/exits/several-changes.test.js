// Changed facts that come together: each alone would be plain, and their sum hides them.
const assert = require('node:assert/strict');
const { cpSync } = require('node:fs');
const { tempFolder } = require('../support/temp-folder');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };
const [BINANCE, ZENITH, ROXOM] = [['binance'], ['zenith'], ['roxom']];
const [FX, SHARE] = [
  ['saxo', 'EURUSD'],
  ['saxo', 'MSFT:xnas'],
];

function on(venues, title, play) {
  for (const venue of venues) {
    describe(venue.join(' '), () => {
      const rig = useExitRig(...venue);
      it(title, async () => {
        await rig.simulate(venue === BINANCE ? { balances: { USDT: '100000' } } : {});
        rig.front.setTradeLevel?.('FullTradingAndChat');
        await rig.start();
        await play(rig, (seconds) => rig.clock.advance(seconds * 1000));
      });
    });
  }
}

on([BINANCE, ZENITH, ROXOM], 'sells nothing from a backup that lacks a close and the next entry', async (rig, wait) => {
  const { quantity } = await rig.enter(BOTH);
  await wait(20);
  const backup = tempFolder();
  cpSync(rig.stateDir, backup, { recursive: true, filter: (path) => !path.endsWith('locks') });
  await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
  await rig.act('place', rig.marketOrder());
  await wait(60);
  await rig.shut();
  await rig.move(-8, 10_000);
  cpSync(backup, rig.stateDir, { recursive: true, filter: (path) => !path.includes('tokens') });
  await rig.start();
  await wait(120);
  await rig.bracket({ status: 'unprotected' });
  assert.equal(rig.traded('sell'), quantity);
});

on([ZENITH], 'does not sell what a person has sold and bought anew while it was off', async (rig, wait) => {
  await rig.enter(BOTH, { quantity: 100 });
  await wait(20);
  await rig.shut();
  rig.sellElsewhere(100);
  await rig.move(-20, 600_000);
  rig.buyElsewhere(100);
  await wait(60);
  await rig.start();
  await wait(120);
  await rig.bracket({ status: 'unprotected' });
  assert.equal(rig.traded('sell'), 100);
});

for (const [trade, left] of [
  [(rig) => rig.sellElsewhere(100), 100],
  [(rig) => rig.sellElsewhere(150), 50],
  [(rig) => rig.buyElsewhere(50), 200],
]) {
  on([ZENITH, SHARE], `finds a split under a trade by hand that leaves it ${left} shares`, async (rig, wait) => {
    const { stopLoss } = await rig.enter(BOTH, { quantity: 100 });
    await wait(20);
    await rig.shut();
    rig.exchange.split(rig.symbol, '2');
    await wait(10);
    trade(rig);
    const sold = rig.traded('sell');
    await wait(60);
    await rig.start();
    await wait(60);
    const bracket = await rig.bracket({ status: 'unprotected', quantity: left });
    assert.deepEqual([(stopLoss / bracket.stopLoss).toFixed(2), rig.traded('sell')], ['2.00', sold]);
  });
}

for (const [quantity, ratio, left] of [
  [25, '0.1', 2],
  [5, '1.5', 7],
]) {
  on([ZENITH, SHARE], `takes ${quantity} shares that become ${left} for a split of ${ratio}`, async (rig, wait) => {
    await rig.enter(BOTH, { quantity });
    await wait(20);
    rig.exchange.split(rig.symbol, ratio);
    await wait(60);
    rig.connection.command('release');
    await wait(30);
    await rig.bracket({ status: 'active', quantity: left });
    const [{ profitPercent }] = await rig.ask('trades');
    assert.deepEqual([rig.traded('sell'), Math.abs(profitPercent) < 1], [0, true]);
  });
}

on([ZENITH, SHARE], 'splits a plain trade though an entry follows the start at once', async (rig, wait) => {
  await rig.act('place', rig.marketOrder({ quantity: 100 }));
  await wait(20);
  await rig.shut();
  rig.exchange.split(rig.symbol, '2');
  await rig.start();
  await rig.enter(BOTH, { quantity: 100 });
  await wait(60);
  assert.deepEqual(
    (await rig.ask('trades')).map(({ quantity }) => quantity),
    [200, 100],
  );
});

/** The holding is listed as 0 from some seconds before that until just after. */
async function whileUnlisted(rig, happen) {
  await rig.clock.advance(20_000);
  const show = rig.exchange.hideHolding(rig.symbol);
  await rig.clock.advance(8000);
  await happen();
  show();
  await rig.clock.advance(90_000);
}

on([ZENITH, FX, ROXOM], 'books a sale during a fault in the list to the trade', async (rig) => {
  const half = Number(rig.quantity());
  await rig.enter(BOTH, { quantity: 2 * half });
  await rig.act('place', rig.restingOrder({ side: 'sell', quantity: half, price: rig.priceAt(2) }));
  await whileUnlisted(rig, () => rig.move(3, 3000));
  await rig.bracket({ status: 'active', quantity: half });
  assert.equal((await rig.ask('trades')).length, 1);
});

on([SHARE, FX, ROXOM], "books the venue's stop during a fault in the list at its price", async (rig) => {
  await rig.enter(BOTH);
  await whileUnlisted(rig, () => rig.move(-8, 3000));
  await rig.bracket({ status: 'closed', exitReason: 'stopLoss', exitPrice: Number(rig.exchange.fills.at(-1).price) });
});

on([ZENITH, FX, ROXOM], 'outlasts a resume during a fault in the list', async (rig, wait) => {
  const { quantity } = await rig.enter(BOTH);
  await whileUnlisted(rig, async () => {
    rig.connection.command('resume');
    await wait(5);
  });
  await rig.bracket({ status: 'active', quantity });
});

on([ZENITH, ROXOM], 'takes a restart during a slow entry for no restored backup', async (rig, wait) => {
  await rig.enter(BOTH);
  await wait(20);
  rig.faults.orderCalls.push('late-reply');
  rig.connection.place(rig.marketOrder({ clientOrderId: 'b', ...BOTH })).catch(() => undefined);
  await wait(3);
  await rig.start();
  await wait(120);
  await rig.move(-10, 60_000);
  assert.equal(rig.traded('sell'), rig.traded('buy'));
});

on([BINANCE, ZENITH], "takes its own orders of last week for nobody else's", async (rig, wait) => {
  const { quantity } = await rig.enter(BOTH);
  await rig.act('place', rig.marketOrder({ clientOrderId: 'b' }));
  await wait(20);
  await rig.act('closePosition', { symbol: rig.symbol, id: 'b' });
  await wait(20);
  await rig.shut();
  await wait(7 * 86_400);
  rig.exchange.transfer(rig.symbol, '1');
  await rig.start();
  await wait(120);
  await rig.bracket({ status: 'active', quantity });
  assert.deepEqual(rig.heard('unprotected'), []);
});
