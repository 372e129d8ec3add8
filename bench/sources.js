// What the feed sends.
const { readRecording } = require('../test/support/recordings');

/** With this, one quote in a hundred is a new high. */
const SHARE_OF_RISES = 0.505;

/** `bookTicker` frames for the symbols in turn, each with a new price and size. */
function quoteSource(symbols) {
  const streams = symbols.map((symbol) => `${symbol.toLowerCase()}@bookTicker`);
  let id = 70_000_000_000;
  function next() {
    const index = ++id % symbols.length;
    const bid = 60_000 + (id % 99_991) / 100;
    const size = 0.001 + (id % 9973) / 1000;
    const [b, B, a, A] = [bid, size, bid + 0.01, size * 2].map((value) => value.toFixed(8));
    return [streams[index], JSON.stringify({ u: id, s: symbols[index], b, B, a, A })];
  }
  return { symbols, next };
}

/** `bookTicker` frames of whichever symbol is `chosen`. Each price is a seeded walk that drifts upward. */
function risingSource(symbols, start) {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const walks = new Map(symbols.map((symbol) => [symbol, { cents: start * 100, best: start * 100 }]));
  const source = { symbols, chosen: symbols[0], sent: 0, newHighs: 0 };
  source.next = () => {
    const walk = walks.get(source.chosen);
    walk.cents += random() < SHARE_OF_RISES ? 1 : -1;
    if (walk.cents > walk.best) source.newHighs++;
    walk.best = Math.max(walk.best, walk.cents);
    const size = 0.001 + (++source.sent % 9973) / 1000;
    const [b, B, a, A] = [walk.cents / 100, size, (walk.cents + 1) / 100, size * 2].map((value) => value.toFixed(8));
    const frame = { u: 70_000_000_000 + source.sent, s: source.chosen, b, B, a, A };
    return [`${source.chosen.toLowerCase()}@bookTicker`, JSON.stringify(frame)];
  };
  source.fallTo = (price) => walks.forEach((walk) => (walk.cents = price * 100));
  return source;
}

const madeUpSymbols = (count) => Array.from({ length: count }, (_, index) => `COIN${index}USDT`);

/** Applies a diff, and returns the one that undoes it. */
function apply(book, diff) {
  const undo = (side) =>
    diff[side].map(([price, size]) => {
      const before = book[side].get(price) ?? '0.00000000';
      if (Number(size) === 0) book[side].delete(price);
      else book[side].set(price, size);
      return [price, before];
    });
  return { b: undo('b'), a: undo('a') };
}

/** Pads a side that is shorter than `levels` with prices beyond its worst. */
function sized(side, levels, direction) {
  const worst = Number(side.at(-1)[0]);
  const padding = (index) => [(worst * (1 + (direction * (index + 1)) / 10_000)).toFixed(8), '1.00000000'];
  return Array.from({ length: levels }, (_, index) => side[index] ?? padding(index - side.length));
}

/** One symbol's recorded diffs, played forwards and then undone one by one, so that they can run for ever. */
function bookSource(recording, symbol, levels) {
  const lines = readRecording(recording);
  const { lastUpdateId, bids, asks } = lines.find((line) => line.kind === 'snapshot' && line.symbol === symbol).data;
  const stream = `${symbol.toLowerCase()}@depth@100ms`;
  const diffs = lines.flatMap(({ data }) => (data.stream === stream && data.data.u > lastUpdateId ? [data.data] : []));
  const book = { b: new Map(sized(bids, levels, -1)), a: new Map(sized(asks, levels, 1)) };
  const undos = diffs.map((diff) => apply(book, diff)).reverse();
  for (const undo of undos) apply(book, undo);
  const cycle = [...diffs, ...undos];
  let played = 0;

  function next() {
    const { b, a } = cycle[played++ % cycle.length];
    const id = lastUpdateId + played;
    apply(book, { b, a });
    return [stream, JSON.stringify({ e: 'depthUpdate', E: Date.now(), s: symbol, U: id, u: id, b, a })];
  }
  const sorted = (side, direction) => [...side].sort((x, y) => (x[0] - y[0]) * direction);
  const snapshot = () => ({ lastUpdateId: lastUpdateId + played, bids: sorted(book.b, -1), asks: sorted(book.a, 1) });
  return { symbols: [symbol], next, snapshot };
}

module.exports = { bookSource, madeUpSymbols, quoteSource, risingSource };
