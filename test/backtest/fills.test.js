const assert = require('node:assert/strict');
const { join } = require('node:path');
const fc = require('fast-check');
const { tempFolder } = require('../support/temp-folder');
const { crossStrategy, historyFile, HOUR, randomRows, START } = require('./flows');
const { candles, code, scripted, useBacktestRig } = require('./rig');

const FLAT = [100, 100, 100, 100];
const buy = (more) => ({ side: 'buy', type: 'market', quantity: 1, ...more });
const sell = (more) => buy({ side: 'sell', ...more });
/** Each fill as its candle's index, side and price. */
const brief = ({ fills }) => fills.map(({ time, side, price }) => [Math.floor((time - START) / HOUR), side, price]);

describe('the fills of a backtest', () => {
  const rig = useBacktestRig();

  it('come at the next open, with slippage and a fee on both sides', async () => {
    const rows = [FLAT, [110, 150, 90, 120], [200, 200, 200, 200]];
    const result = await rig.backtest(scripted({ 0: buy(), 1: sell() }), rows, { slippage: 1, paperFee: 0.5 });
    assert.deepEqual(brief(result), [
      [1, 'buy', 111.1],
      [2, 'sell', 198],
    ]);
    const { candles, trades, fees, startValue, finalValue, buyAndHoldPercent, warnings } = result;
    assert.deepEqual(
      { candles, trades, fees, startValue, finalValue, buyAndHoldPercent, warnings },
      {
        candles: 3,
        trades: 1,
        fees: 1.5455,
        startValue: 10_000,
        finalValue: 10_085.3545,
        buyAndHoldPercent: 100,
        warnings: [],
      },
    );
  });

  it("pass onlyWhenOpen, since history's market is always open", async () => {
    const result = await rig.backtest(scripted({ 0: buy() }), [FLAT, FLAT], { onlyWhenOpen: true, slippage: 0 });
    assert.deepEqual(brief(result), [[1, 'buy', 100]]);
  });

  it('need the price to pass through a limit, which does not slip', async () => {
    const rows = [FLAT, [100, 101, 95, 99], [99, 99, 94.99, 98], FLAT];
    const orders = { 0: buy({ type: 'limit', price: 95 }), 2: buy({ type: 'limit', price: 105 }) };
    assert.deepEqual(brief(await rig.backtest(scripted(orders), rows, { slippage: 1 })), [
      [2, 'buy', 95],
      [3, 'buy', 100],
    ]);
  });

  it('give a stop its price, or the open after a gap', async () => {
    const rows = [FLAT, FLAT, [100, 100, 95, 97], [80, 85, 78, 82]];
    const orders = { 0: buy({ quantity: 2 }), 1: [95, 90].map((stopPrice) => sell({ type: 'stop', stopPrice })) };
    assert.deepEqual(brief(await rig.backtest(scripted(orders), rows, { slippage: 1 })).slice(1), [
      [2, 'sell', 94.05],
      [3, 'sell', 79.2],
    ]);
  });

  it('take the adverse way through a candle that reaches both sides, and count it', async () => {
    const orders = {
      0: buy({ quantity: 2 }),
      1: [sell({ type: 'limit', price: 105 }), sell({ type: 'stop', stopPrice: 95 })],
    };
    const result = await rig.backtest(scripted(orders), [FLAT, FLAT, [100, 110, 90, 100]]);
    assert.deepEqual(brief(result).slice(1), [
      [2, 'sell', 95],
      [2, 'sell', 105],
    ]);
    assert.match(result.warnings.join(), /In 1 candle it mattered/);
  });

  it('pay for a buy with a sale at the same open, and report one that a gap has made too dear', async () => {
    const orders = {
      0: buy({ quantity: 90 }),
      1: [sell({ quantity: 90 }), buy({ quantity: 95 })],
      2: buy({ quantity: 5 }),
    };
    const result = await rig.backtest(scripted(orders), [FLAT, FLAT, FLAT, [120, 120, 120, 120]]);
    assert.equal(result.fills.length, 3);
    assert.match(result.warnings.join(), /500 USD available, and the order needs 600/);
  });

  it('pass the limits on the clock of the run', async () => {
    const everyHour = Object.fromEntries(Array.from({ length: 48 }, (_, index) => [index, buy()]));
    const settings = { maxOrdersPerMinute: 1, maxDailyValue: 2000 };
    const { fills, warnings } = await rig.backtest(scripted(everyHour), Array(48).fill(FLAT), settings);
    assert.equal(fills.length, 40);
    assert.match(warnings.join(), /denied \(7 times\).*maxDailyValue/);
  });

  it('use the shortest candles of the file for a flow on longer ones', async () => {
    const nodes = scripted(
      { 0: buy() },
      { candles: candles(['script', 'seen'], { interval: '2h' }), seen: { type: 'debug' } },
    );
    const result = await rig.backtest(nodes, [FLAT, [100, 120, 100, 110], [111, 111, 111, 111], FLAT]);
    assert.deepEqual(brief(result), [[2, 'buy', 111]]);
    assert.deepEqual(
      rig.payloads('seen').map(({ high }) => high),
      [120, 111],
    );
  });

  it('take each symbol from its own file of a folder, also one that only an order names', async () => {
    const folder = tempFolder();
    const flatAt = (price) => Array(4).fill(price);
    historyFile([FLAT, FLAT, FLAT, FLAT], join(folder, 'ACME.csv'));
    historyFile([10, 20, 30, 40].map(flatAt), join(folder, 'BETA.csv'));
    const result = await rig.backtest(scripted({ 1: buy({ symbol: 'BETA' }) }), undefined, { historyFile: folder });
    assert.deepEqual([brief(result), result.finalValue], [[[2, 'buy', 30]], 10_010]);
  });

  /** Buys one of that symbol from a file. */
  function buyOne(symbol, connection) {
    const nodes = scripted({ 0: buy({ symbol }) }, { candles: candles(['script'], { symbols: symbol }) });
    return rig.backtest(nodes, [FLAT, FLAT], { paperFee: 1, ...connection });
  }

  it("pay a pair's fee from the coin where the venue does, and say why not on any other symbol", async () => {
    const pair = await buyOne('BTCUSD', { paperFeeAsset: 'venue' });
    assert.deepEqual([pair.fills[0].fee, pair.fills[0].feeAsset, pair.fees, pair.warnings], [0.01, 'BTC', 1, []]);
    const share = await buyOne('ACME', { paperFeeAsset: 'venue' });
    assert.equal(share.fills[0].feeAsset, 'USD');
    assert.match(share.warnings.join(), /paid in USD: paperFeeAsset venue .* ACME/);
  });

  it("are in a pair's own currency or in the cash, wherever the balances list it", async () => {
    const cases = [
      ['BTCUSDT', 'BTC 0.5, USDT 10000', 'USDT', 10_050],
      ['ACME', 'ACME 2, EUR 500', 'EUR', 700],
      ['ETHBTC', 'ETH 1, BTC 200', 'BTC', 300],
    ];
    for (const [symbol, paperBalances, ...expected] of cases) {
      const { fills, startValue, warnings } = await buyOne(symbol, { paperBalances });
      assert.deepEqual([fills[0]?.feeAsset, startValue, warnings], [...expected, []]);
    }
  });

  const strategy = () => ({
    ...crossStrategy({ fast: 2, slow: 5, interval: '1h', quantity: 3 }),
    fills: { type: 'tickwire-account', kinds: ['fill'], to: ['target'] },
    target: code(
      `const { side, price } = msg.payload;
       if (side === 'buy') return { payload: { symbol: 'ACME', side: 'sell', type: 'limit', quantity: 1, price: Math.ceil(price * 1.02) } };`,
      ['place'],
    ),
    place: { type: 'tickwire-order' },
  });
  const costs = { slippage: 0.1, paperFee: 0.1, paperBalances: 'USD 10000, ACME 100' };
  const seeds = fc.integer({ min: 1, max: 2 ** 30 });

  it('stay as they are when the end of the history is cut off', async () => {
    const property = fc.asyncProperty(seeds, fc.integer({ min: 20, max: 79 }), async (seed, kept) => {
      const rows = randomRows(80, seed);
      const whole = await rig.backtest(strategy(), rows, costs);
      const cut = await rig.backtest(strategy(), rows.slice(0, kept), costs);
      assert.ok(whole.fills.length > 5);
      assert.deepEqual(
        cut.fills,
        whole.fills.filter(({ time }) => time < START + kept * HOUR),
      );
    });
    await fc.assert(property, { seed: 16, numRuns: 6 });
  });

  it('are the same for a slow flow as for a fast one, and for a second run', async () => {
    const result = async () => ({ ...(await rig.run()), reportFile: null });
    const wait = 'await new Promise((resolve) => setTimeout(resolve, Math.random() * 3));';
    const property = fc.asyncProperty(seeds, async (seed) => {
      const rows = randomRows(50, seed);
      const nodes = strategy();
      await rig.start(nodes, rows, costs);
      const fast = await result();
      assert.deepEqual(await result(), fast);
      nodes.target.func = `${wait} ${nodes.target.func}`;
      nodes.averages.to = ['slow'];
      await rig.start({ ...nodes, slow: code(`${wait} return { ...msg };`, ['up', 'down']) }, rows, costs);
      assert.deepEqual(await result(), fast);
    });
    await fc.assert(property, { seed: 16, numRuns: 3 });
  });
});
