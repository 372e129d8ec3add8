const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useExitRig } = require('../exits/rig');

describe("the paper account's file", () => {
  const rig = useExitRig('binance');
  const start = () => rig.start({ trading: 'paper' });
  const path = () => rig.file(/-paper-\w+\.json$/);
  const lines = () => readFileSync(path(), 'utf8').trimEnd().split('\n');
  const buy = () => rig.act('place', rig.marketOrder({ quantity: '0.001' }));
  const held = async () => (await rig.ask('balances')).find(({ asset }) => asset === 'BTC').total;

  it('grows by a line for each change, and is written whole again before it gets long', async () => {
    await start();
    const counts = [];
    while (counts.length < 8) counts.push(await buy().then(() => lines().length));
    assert.deepEqual(counts.slice(0, 3), [1, 2, 3]);
    assert.ok(counts.lastIndexOf(1) > 0, String(counts));
    await start();
    assert.equal(await held(), 0.008);
  });

  for (const [name, tear] of [
    ['cut short', (line) => line.slice(0, 100)],
    ['with a hole', (line) => `${'\0'.repeat(100)}${line.slice(100)}\n`],
  ]) {
    it(`leaves out a last line ${name}, and goes on`, async () => {
      await start();
      for (let count = 0; count < 3; count++) await buy();
      await rig.shut();
      const [state, second, third] = lines();
      writeFileSync(path(), `${state}\n${second}\n${tear(third)}`);
      await start();
      assert.equal(await held(), 0.002);
      await buy();
      await start();
      assert.equal(await held(), 0.003);
    });
  }

  it('keeps where a stop has trailed to across a later change and a restart', async () => {
    await start();
    await rig.enter({ trailingStop: '5%' });
    await rig.move(10, 15_000);
    await rig.move(-2);
    const stops = async () => (await rig.ask('orders')).map(({ stopPrice }) => stopPrice);
    const before = await stops();
    await buy();
    await start();
    assert.deepEqual(await stops(), before);
  });
});
