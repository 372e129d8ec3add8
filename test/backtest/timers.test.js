const assert = require('node:assert/strict');
const { HOUR, START } = require('./flows');
const { scripted, useBacktestRig } = require('./rig');

const flat = (price) => [price, price, price, price];

describe('timers in a backtest', () => {
  const rig = useBacktestRig();

  it('show a portfolio the crash at that close, and fire at their own time between closes', async () => {
    const portfolio = { type: 'tickwire-portfolio', connections: ['tested'], currency: 'USD', throttle: 1200 };
    const nodes = scripted(
      { 0: { side: 'buy', type: 'market', quantity: 100 } },
      { portfolio: { ...portfolio, to: ['seen'] }, seen: { type: 'debug' } },
    );
    await rig.backtest(nodes, [flat(100), flat(100), [100, 100, 50, 50], flat(50)]);
    const totals = rig.payloads('seen').map(({ time, value }) => [(time - START) / (HOUR / 3), value]);
    assert.deepEqual(
      totals,
      Array.from({ length: 13 }, (_, third) => [third, third < 9 ? 10_000 : 5000]),
    );
  });
});
