const assert = require('node:assert/strict');
const { play } = require('./engine');

const flatAt = (...prices) => prices.map((price) => price && [price, price, price, price]);
const buy = (symbol, more) => ({ side: 'buy', symbol, ...more });

describe('buy-and-hold', () => {
  const held = async (rows, orders) => {
    const { summary, buyAndHold } = await play(rows, orders, { paperBalances: 'USD 1000' });
    return [summary.buyAndHoldPercent, buyAndHold.values];
  };

  it('starts with the run, also for a symbol that only a later order names', async () => {
    const rows = { SIGNAL: flatAt(5, 5, 5, 5), BETA: flatAt(10, 20, 30, 40) };
    assert.deepEqual(await held(rows, { 2: [buy('BETA')] }), [300, [1000, 1000, 2000, 3000, 4000]]);
  });

  it('leaves out what a symbol did before the run', async () => {
    const rows = { SIGNAL: flatAt(null, 5, 5, 5), BETA: flatAt(10, 20, 30, 40) };
    assert.deepEqual(await held(rows, { 2: [buy('BETA')] }), [100, [1000, 1000, 1500, 2000]]);
  });

  it('gives each traded symbol an equal share, which is cash until it has a price', async () => {
    const rows = { ACME: flatAt(10, 10, 20, 20), BETA: flatAt(null, 40, 40, 20) };
    const expected = [25, [1000, 1000, 1000, 1500, 1250]];
    assert.deepEqual(await held(rows, { 0: [buy('ACME')], 2: [buy('BETA')] }), expected);
    assert.deepEqual(await held(rows, { 1: [buy('BETA')], 2: [buy('ACME')] }), expected);
  });
});

describe("a run's account", () => {
  it('sells 0.1 + 0.2 of a holding of 0.3, though the symbol has no step', async () => {
    const orders = { 0: [buy('ACME', { quantity: 0.3 })], 1: [{ side: 'sell', quantity: 0.1 + 0.2 }] };
    const { fills } = await play(flatAt(100, 100, 100), orders);
    assert.deepEqual(
      fills.map(({ quantity }) => quantity),
      [0.3, 0.3],
    );
  });

  it('lists a bracket for a day after its end', async () => {
    const listed = async (hours) => {
      const rows = flatAt(100, 100, ...Array(hours).fill(90));
      return (await play(rows, { 0: [buy('ACME', { stopLoss: 95 })] })).brackets.length;
    };
    assert.deepEqual([await listed(23), await listed(25)], [1, 0]);
  });
});
