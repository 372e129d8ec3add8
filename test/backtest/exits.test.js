const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { HOUR, START } = require('./flows');
const { scripted, useBacktestRig } = require('./rig');

const FLAT = [100, 100, 100, 100];

describe('the exits in a backtest', () => {
  const rig = useBacktestRig();

  /** Buys at the open of the second row. Resolves with each later fill's row and price, and the report's exit reasons. */
  async function exits(terms, rows, more) {
    const entry = { side: 'buy', type: 'market', quantity: 2, ...terms };
    const { fills, warnings, reportFile } = await rig.backtest(scripted({ 0: entry, ...more }), [FLAT, ...rows, FLAT]);
    const reasons = [...readFileSync(reportFile, 'utf8').matchAll(/"exitReason":"(\w+)"/g)].map(([, reason]) => reason);
    const sales = fills.slice(1).map(({ time, price }) => [Math.floor((time - START) / HOUR), price]);
    return { sales, reasons, warnings };
  }

  it('stop out in the candle of the entry, when it reaches the target too', async () => {
    const { sales, reasons, warnings } = await exits({ stopLoss: '5%', takeProfit: '10%' }, [[100, 120, 90, 115]]);
    assert.deepEqual([sales, reasons], [[[1, 95]], ['stopLoss']]);
    assert.match(warnings.join(), /In 1 candle it mattered/);
  });

  it('take the profit at its price, and a gapped stop at the open', async () => {
    const terms = { stopLoss: 95, takeProfit: 110 };
    assert.deepEqual(await exits(terms, [FLAT, [100, 120, 99, 100]]), {
      sales: [[2, 110]],
      reasons: ['takeProfit'],
      warnings: [],
    });
    assert.deepEqual(await exits(terms, [FLAT, [80, 120, 70, 100]]), {
      sales: [[2, 80]],
      reasons: ['stopLoss'],
      warnings: [],
    });
  });

  it('take a profit that has no stop beside it', async () => {
    const { sales, reasons } = await exits({ takeProfit: 110 }, [FLAT, [100, 120, 99, 100]]);
    assert.deepEqual([sales, reasons], [[[2, 110]], ['takeProfit']]);
  });

  it('trail the highs, and warn of a trail that is narrower than the candles', async () => {
    const rows = [
      [100, 111, 100, 109],
      [139, 150, 136, 140],
      [140, 141, 120, 125],
    ];
    const { sales, reasons, warnings } = await exits({ trailingStop: '10%' }, rows);
    assert.deepEqual([sales, reasons], [[[3, 135]], ['trailingStop']]);
    assert.match(warnings.join(), /narrower than a usual candle/);
  });

  it('start to trail at a high that the flow never sees', async () => {
    const rows = [FLAT, [122, 130, 121, 125], [125, 125, 110, 115]];
    const { sales, reasons } = await exits({ stopLoss: 90, trailingStop: 10, trailAfter: 128 }, rows);
    assert.deepEqual([sales, reasons], [[[3, 120]], ['trailingStop']]);
  });

  it('trail in the very candle that starts it', async () => {
    const { sales } = await exits({ trailingStop: 10, trailAfter: 128 }, [FLAT, [100, 130, 100, 110]]);
    assert.deepEqual(sales, [[2, 120]]);
  });

  it('give a limit entry no target from a high that may have come before it', async () => {
    const terms = { type: 'limit', price: 95, stopLoss: 80, takeProfit: 105 };
    assert.deepEqual((await exits(terms, [[100, 110, 90, 100]])).sales, []);
  });

  it('leave at the open at which the entry fills, if that is beyond the stop', async () => {
    const left = { sales: [[1, 94]], reasons: ['stopLoss'], warnings: [] };
    assert.deepEqual(await exits({ stopLoss: 95 }, [[94, 94, 70, 70]]), left);
    assert.deepEqual(await exits({ stopLoss: 95, takeProfit: 105 }, [[94, 120, 94, 110]]), left);
    assert.deepEqual(await exits({ type: 'limit', price: 98, stopLoss: 95 }, [[94, 94, 70, 70]]), left);
  });

  it('leave at the open at which the entry fills, if that is beyond the target', async () => {
    for (const stop of [{ stopLoss: 95 }, { trailingStop: 5 }, {}]) {
      const rows = [
        [110, 120, 108, 115],
        [100, 100, 60, 60],
      ];
      const left = { sales: [[1, 110]], reasons: ['takeProfit'], warnings: [] };
      assert.deepEqual(await exits({ takeProfit: 105, ...stop }, rows), left);
    }
  });

  it('make way for a close of a part and one of the rest, on one candle', async () => {
    const closes = [{ action: 'close', quantity: 1 }, { action: 'close' }];
    const { sales, warnings } = await exits({ stopLoss: '5%' }, [FLAT, [103, 103, 80, 85]], { 1: closes });
    assert.deepEqual([sales.flat(), warnings], [[2, 103, 2, 103], []]);
  });

  it('keep what two closes of a part leave', async () => {
    const close = { action: 'close', quantity: 0.5 };
    const { sales } = await exits({ stopLoss: 95 }, [FLAT, [103, 103, 80, 85]], { 1: [close, close] });
    assert.deepEqual(sales.flat(), [2, 103, 2, 103, 2, 95]);
  });

  it('let no close of a trade sell what an earlier close is selling', async () => {
    for (const terms of [{ stopLoss: 90 }, {}]) {
      const buy = (clientOrderId) => ({ side: 'buy', type: 'market', quantity: 2, clientOrderId, ...terms });
      const close = { action: 'close', id: 'b' };
      const orders = { 0: [buy('a'), buy('b')], 1: [{ ...close, quantity: 0.5 }, close, close] };
      const { fills, warnings } = await rig.backtest(scripted(orders), [FLAT, FLAT, FLAT, FLAT]);
      assert.deepEqual(
        fills.slice(2).map(({ quantity }) => quantity),
        [0.5, 1.5],
      );
      assert.match(warnings.join(), /An earlier close is selling all of it/);
    }
  });

  it('close the rest of a trade that an earlier close of the symbol reaches into', async () => {
    const buy = (clientOrderId) => ({ side: 'buy', type: 'market', quantity: 2, clientOrderId, stopLoss: 90 });
    const closes = [{ quantity: 2.5 }, { id: 'b' }].map((terms) => ({ action: 'close', ...terms }));
    const { fills } = await rig.backtest(scripted({ 0: [buy('a'), buy('b')], 1: closes }), [FLAT, FLAT, FLAT, FLAT]);
    assert.deepEqual(
      fills.slice(2).map(({ quantity }) => quantity),
      [2.5, 1.5],
    );
  });

  it('make way for a close, at the next open', async () => {
    const { sales, reasons } = await exits({ stopLoss: 90 }, [FLAT, [103, 103, 80, 85]], { 1: { action: 'close' } });
    assert.deepEqual([sales, reasons], [[[2, 103]], ['close']]);
  });
});
