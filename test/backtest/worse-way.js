// What becomes of one long trade, worked out by trying both ways through each candle. It shares no code with the engine.

function stopOf({ stopLoss = -Infinity, trailingStop, trailAfter = -Infinity }, peak) {
  return trailingStop !== undefined && peak >= trailAfter ? Math.max(stopLoss, peak - trailingStop) : stopLoss;
}

/** The price moves on to `price`. */
function move(order, state, price) {
  const { type, takeProfit = Infinity } = order;
  if (state.exit !== undefined) return state;
  if (state.entry === undefined) {
    const level = order.price ?? order.stopPrice;
    const isReached = type === 'limit' ? price < level : price >= level;
    return isReached ? move(order, { entry: level, peak: level }, price) : state;
  }
  const stop = stopOf(order, state.peak);
  if (price <= stop) return { ...state, exit: stop };
  if (price > takeProfit) return { ...state, exit: takeProfit };
  return { ...state, peak: Math.max(state.peak, price) };
}

/** The price jumps to `open`. Only a limit that was resting keeps its own price. */
function jump(order, state, open, isNew) {
  const { type, price, stopPrice, takeProfit = Infinity } = order;
  if (state.entry !== undefined)
    return open <= stopOf(order, state.peak) ? { ...state, exit: open } : move(order, state, open);
  const enters = { market: true, limit: isNew ? open <= price : open < price, stop: open >= stopPrice }[type];
  if (!enters) return state;
  const entry = type === 'limit' && !isNew ? price : open;
  const entered = { entry, peak: entry };
  return open <= stopOf(order, entry) || open > takeProfit ? { ...entered, exit: open } : entered;
}

/** Gives each fill as its candle's index and price, and the candles in which the two ways differ. */
function worseWay(order, rows, first) {
  const fills = [];
  const doubtful = [];
  let state = {};
  for (let index = first; index < rows.length && state.exit === undefined; index++) {
    const [open, high, low, close] = rows[index];
    const opened = jump(order, state, open, index === first);
    const along = (...prices) => prices.reduce((before, price) => move(order, before, price), opened);
    const [highFirst, lowFirst] = [along(high, low, close), along(low, high, close)];
    const worse = (lowFirst.exit ?? close) < (highFirst.exit ?? close) ? lowFirst : highFirst;
    if (highFirst.exit !== lowFirst.exit) doubtful.push(index);
    for (const fill of ['entry', 'exit']) if (worse[fill] !== state[fill]) fills.push([index, worse[fill]]);
    state = worse;
  }
  return { fills, doubtful };
}

module.exports = { worseWay };
