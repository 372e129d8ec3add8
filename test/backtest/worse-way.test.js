const assert = require('node:assert/strict');
const fc = require('fast-check');
const { play } = require('./engine');
const { worseWay } = require('./worse-way');

const FLAT = [100, 100, 100, 100];
const LEVELS = ['price', 'stopPrice', 'stopLoss', 'takeProfit', 'trailAfter'];
const buy = (terms) => ({ side: 'buy', ...terms });
const brief = (fills) => fills.map(({ candle, price }) => [candle, price]);
const doubtfulCandles = (warnings) => Number(/In (\d+) candles? it mattered/.exec(warnings.join())?.[1] ?? 0);

/** A short is a long in a market that is turned upside down. */
const flip = (price) => 200 - price;
const flipRow = ([open, high, low, close]) => [open, low, high, close].map(flip);
function flipOrder(order) {
  const levels = LEVELS.filter((name) => name in order).map((name) => [name, flip(order[name])]);
  return { ...order, side: 'sell', ...Object.fromEntries(levels) };
}

const upTo = (max, min = 0) => fc.integer({ min, max });
const rowsFrom100 = fc
  .array(fc.tuple(fc.constantFrom(0, 0, 0, -9, -3, 3, 9), upTo(5, -5), upTo(6), upTo(6)), {
    minLength: 2,
    maxLength: 5,
  })
  .map((moves) => {
    let close = 100;
    return moves.map(([gap, body, above, below]) => {
      const open = close + gap;
      close = open + body;
      return [open, Math.max(open, close) + above, Math.min(open, close) - below, close];
    });
  });
const entries = fc.oneof(
  fc.constant({ type: 'market' }),
  upTo(99, 94).map((price) => ({ type: 'limit', price })),
  upTo(106, 101).map((stopPrice) => ({ type: 'stop', stopPrice })),
);
const distances = fc
  .record({ stop: upTo(9, 1), target: upTo(9, 1), trail: upTo(9, 2), start: upTo(6, 1) }, { requiredKeys: [] })
  .filter(({ stop, target, trail }) => stop ?? target ?? trail);
const brackets = fc.tuple(entries, distances).map(([entry, { stop, target, trail, start }]) => {
  const from = entry.price ?? entry.stopPrice ?? 100;
  return buy({
    ...entry,
    ...(stop && { stopLoss: from - stop }),
    ...(target && { takeProfit: from + target + 0.5 }),
    ...(trail && { trailingStop: trail }),
    ...(trail && start && { trailAfter: from + start }),
  });
});

describe("a trade's way through a candle", () => {
  it('stops a trail at the low that may have come after the high', async () => {
    const { fills, warnings } = await play([FLAT, FLAT, [100, 102, 96, 99]], { 0: [buy({ trailingStop: '5%' })] });
    assert.deepEqual(brief(fills).at(-1), [2, 96.9]);
    assert.equal(doubtfulCandles(warnings), 1);
  });

  it('gives a limit entry no target from a high that may have come first, beside another bracket too', async () => {
    const dip = buy({ type: 'limit', price: 95, takeProfit: 104 });
    for (const others of [[], [buy({ stopLoss: 50, takeProfit: 200 })]]) {
      const { fills, warnings } = await play([FLAT, FLAT, [100, 105, 94, 95]], { 0: [...others, dip] });
      assert.deepEqual(brief(fills.slice(others.length)), [[2, 95]]);
      assert.equal(doubtfulCandles(warnings), 1);
    }
  });

  it("raises no doubt over one trade's stop and another's target", async () => {
    const orders = [buy({ stopLoss: 95, takeProfit: 150 }), buy({ stopLoss: 50, takeProfit: 105 })];
    const { fills, warnings } = await play([FLAT, FLAT, [100, 110, 90, 100]], { 0: orders });
    assert.deepEqual([brief(fills.slice(2)).flat(), warnings], [[2, 95, 2, 105], []]);
  });

  it('goes against both a long and a short that one candle opens', async () => {
    const long = buy({ type: 'stop', stopPrice: 102, stopLoss: 99 });
    const { trades } = await play([FLAT, [100, 103, 97, 100]], { 0: [long, flipOrder(long)] }, { canShort: true });
    assert.deepEqual(
      trades.map(({ profit }) => profit),
      [-3, -3],
    );
  });

  it('ends at the open at which it begins, if that is beyond the stop or the target', async () => {
    const cases = [
      [{}, 90, 'stopLoss'],
      [{}, 111, 'takeProfit'],
      [{ type: 'limit', price: 98 }, 90, 'stopLoss'],
      [{ type: 'stop', stopPrice: 102 }, 111, 'takeProfit'],
    ];
    const ending = ({ trades: [trade] }) => [trade.entryPrice, trade.exitPrice, trade.exitReason];
    for (const [entry, open, reason] of cases) {
      const order = buy({ ...entry, stopLoss: 95, takeProfit: 110 });
      const rows = [FLAT, [open, 120, 89, 120], FLAT];
      const short = await play(rows.map(flipRow), { 0: [flipOrder(order)] }, { canShort: true });
      assert.deepEqual(ending(await play(rows, { 0: [order] })), [open, open, reason]);
      assert.deepEqual(ending(short), [flip(open), flip(open), reason]);
    }
  });

  it('ends at its own level when there are more brackets than may rest at once', async () => {
    const orders = Array(70).fill(buy({ stopLoss: 95, takeProfit: 105 }));
    const settings = { interval: '1m', maxOrdersPerMinute: 1000 };
    const exits = async (row) => (await play([FLAT, row], { 0: orders }, settings)).fills.slice(70);
    assert.deepEqual(brief(await exits([100, 101, 80, 90])), Array(70).fill([1, 95]));
    assert.deepEqual(brief(await exits([100, 120, 99, 110])), Array(70).fill([1, 105]));
  });

  it('shows a timer no price from later in the candle, and lets it fire at its own time', async () => {
    const seen = [];
    const beforeRun = ({ clock }, connection) => {
      const look = async () =>
        seen.push([clock.elapsed() / 60_000, (await connection.query('quote', { symbol: 'ACME' })).price]);
      for (const minute of [65, 125]) clock.after(minute * 60_000, look);
    };
    const rows = [FLAT, [100, 103, 99, 102], [102, 104, 90, 91]];
    await play(rows, { 0: [buy({ stopLoss: 95 })] }, { beforeRun });
    assert.deepEqual(seen.flat(), [65, 100, 125, 102]);
  });

  it('is the worse of both for each trade, long or short, whatever others there are', async () => {
    const kinds = fc.record({ side: fc.constantFrom('spot', 'long', 'short'), interval: fc.constantFrom('1m', '1h') });
    const trades = fc.array(brackets, { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(rowsFrom100, trades, kinds, async (moves, longs, { side, interval }) => {
      const rows = [FLAT, ...moves];
      const isShort = side === 'short';
      // Its quantity tells a trade's fills from the others'.
      const orders = longs.map((long, index) => ({ ...(isShort ? flipOrder(long) : long), quantity: index + 1 }));
      const settings = { interval, canShort: side !== 'spot' };
      const { fills, warnings } = await play(isShort ? rows.map(flipRow) : rows, { 0: orders }, settings);
      const expected = longs.map((long) => worseWay(long, rows, 1));
      const asLong = fills.map((fill) => (isShort ? { ...fill, price: flip(fill.price) } : fill));
      assert.deepEqual(
        orders.map((order) => brief(asLong.filter(({ quantity }) => quantity === order.quantity))),
        expected.map((trade) => trade.fills),
      );
      const doubtful = new Set(expected.flatMap((trade) => trade.doubtful)).size;
      // The count leaves out a trail that does not rest in the account yet.
      const mayBeWatched = longs.some((long) => long.trailingStop && (long.trailAfter ?? long.stopLoss));
      if (mayBeWatched) assert.ok(doubtfulCandles(warnings) <= doubtful);
      else assert.equal(doubtfulCandles(warnings), doubtful);
    });
    await fc.assert(property, { seed: 23, numRuns: Number(process.env.WAY_RUNS ?? 50) });
  }).timeout(120_000);
});
