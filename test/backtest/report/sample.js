const { SeriesRecorder } = require('../../../dist/src/backtest/report/recorder');

const START = Date.UTC(2024, 0, 1);
const REASONS = ['signal', 'stopLoss', 'takeProfit', 'trailingStop'];
const CANDLES_PER_TRADE = 50;
const STEP_MS = 600_000;

/** A made-up run whose last trade is still open. `text` goes wherever a file or a flow can put words. */
function sampleReport(tradeCount, text = 'BTCUSDT') {
  const [equity, buyAndHold, drawdown, closes] = Array.from({ length: 4 }, () => new SeriesRecorder());
  const candles = Math.max(1, tradeCount) * CANDLES_PER_TRADE - 15;
  const trades = [];
  let seed = 7;
  let price = 40_000;
  let value = 10_000;
  let peak = value;
  let deepest = 0;
  for (let index = 0; index < candles; index++) {
    const time = START + (index + 1) * STEP_MS;
    seed = (seed * 48_271) % 2_147_483_647;
    const move = Math.round(price * (seed / 2_147_483_647 - 0.5) * 0.4) / 100;
    const trade = trades.at(-1);
    price += move;
    if (trade?.exitTime === null) value += move * trade.quantity;
    if (index % CANDLES_PER_TRADE === 10 && tradeCount > 0) {
      const open = { exitTime: null, exitPrice: null, exitReason: null, profit: null };
      trades.push({ symbol: text, side: 'buy', quantity: 0.2, entryTime: time, entryPrice: price, ...open });
    } else if (index % CANDLES_PER_TRADE === 40) {
      const profit = (price - trade.entryPrice) * trade.quantity;
      Object.assign(trade, { exitTime: time, exitPrice: price, exitReason: REASONS[trades.length % 4], profit });
    }
    peak = Math.max(peak, value);
    deepest = Math.max(deepest, 100 * (1 - value / peak));
    equity.add(time, value);
    buyAndHold.add(time, price / 4);
    drawdown.add(time, 100 * (1 - value / peak));
    closes.add(time, price);
  }
  return {
    title: text,
    currency: text === 'BTCUSDT' ? 'USDT' : text,
    from: START,
    to: START + candles * STEP_MS,
    summary: {
      candles,
      fills: Math.max(0, 2 * tradeCount - 1),
      startValue: 10_000,
      finalValue: value,
      returnPercent: value / 100 - 100,
      buyAndHoldPercent: price / 400 - 100,
      maxDrawdownPercent: deepest,
      fees: 0,
    },
    equity: equity.series(),
    buyAndHold: buyAndHold.series(),
    drawdown: drawdown.series(),
    prices: [{ symbol: text, closes: closes.series() }],
    trades,
    denials: [{ cause: `An order for ${text} is above maxOrderValue.`, count: 3, firstTime: START }],
    assumptions: [`An order for ${text} fills at the next open.`],
    warnings: [`${text} has 2 gaps.`],
  };
}

module.exports = { sampleReport };
