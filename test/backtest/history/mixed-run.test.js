const assert = require('node:assert/strict');
const { candles, scripted, useBacktestRig } = require('../rig');
const { DAY, HOUR, csvOf, folderWith, makeBars } = require('./support');

describe('a backtest on a folder of days and hours', () => {
  const rig = useBacktestRig();

  it('values and fills through the whole period, and gives each node only its own candles', async () => {
    const [days, hours] = [makeBars(4, DAY), makeBars(48, HOUR)];
    const historyFile = folderWith({ 'ACME-1d.csv': csvOf(days), 'ACME-1h.csv': csvOf(hours) });
    const buy = { side: 'buy', type: 'market', quantity: 1 };
    const nodes = scripted(
      { 0: buy, 2: buy },
      { candles: candles(['script'], { interval: '1d' }), hourly: candles(['seen']), seen: { type: 'debug' } },
    );
    const { fills } = await rig.backtest(nodes, null, { historyFile, slippage: 0, paperBalances: 'USDT 10000' });
    assert.deepEqual(
      fills.map(({ price }) => price),
      [hours[24].open, days[3].open],
    );
    assert.equal(rig.at('seen').length, 48);
  });
});
