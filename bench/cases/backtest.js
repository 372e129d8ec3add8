// An SMA 50/200 cross on minute candles from a file, against Node-RED's own floor. The CPU time is that of both
// processes, with the start, the reading and the report.
const { closeSync, openSync, rmSync, writeSync } = require('node:fs');
const { join } = require('node:path');
const { crossStrategy, START } = require('../../test/backtest/flows');
const { tempFolder } = require('../../test/support/temp-folder');
const { LONG, median, startBenchNodeRed } = require('../arena');
const { goals, table } = require('../report');

const CANDLES = Number(process.env.BENCH_CANDLES ?? 1_000_000);
const FLOOR_MESSAGES = 500_000;
const ROWS_PER_WRITE = 10_000;
const LEAST_SHARE_OF_FLOOR = 0.8;

/** A seeded walk that is drawn back to its start, in the layout of Binance's dumps. */
function writeCandles(count) {
  const path = join(tempFolder(), 'ACME-1m.csv');
  const file = openSync(path, 'w');
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  let close = 1000;
  for (let first = 0; first < count; first += ROWS_PER_WRITE) {
    const rows = Array.from({ length: Math.min(ROWS_PER_WRITE, count - first) }, (_, index) => {
      const open = close;
      close += (random() - 0.5) * 2 + (1000 - close) * 1e-5;
      const prices = [open, Math.max(open, close) + random(), Math.min(open, close) - random(), close];
      return `${START + (first + index) * 60_000},${prices.map((price) => price.toFixed(2))},10\n`;
    });
    writeSync(file, rows.join(''));
  }
  closeSync(file);
  return path;
}

function flow(historyFile, strategy = crossStrategy({ fast: 50, slow: 200, interval: '1m', quantity: 1 })) {
  const nodes = {
    ...strategy,
    run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['timer'] },
    timer: { type: 'bench-backtest', to: ['idle1'] },
    idle1: { type: 'bench-idle', to: ['idle2'] },
    idle2: { type: 'bench-idle', to: ['idle3'] },
    idle3: { type: 'bench-idle' },
  };
  const connection = { type: 'tickwire-connection', venue: 'binance', environment: 'simulator', trading: 'backtest' };
  return [
    { ...connection, id: 'tested', historyFile, paperBalances: 'USD 1000000' },
    ...Object.entries(nodes).map(([id, { to = [], ...node }]) => ({ id, connection: 'tested', wires: [to], ...node })),
  ];
}

/** Runs and floors take turns in one process. */
async function measure(candles, rounds) {
  const path = writeCandles(candles);
  const nodeRed = await startBenchNodeRed(flow(path));
  const read = async (route) => (await fetch(`${nodeRed.url}/bench/${route}`)).json();
  const runs = [];
  const floors = [];
  try {
    while (runs.length < rounds) {
      runs.push(await read('backtest'));
      if (runs.at(-1).count !== candles) throw new Error(`The run did not finish: ${runs.at(-1).error}`);
      floors.push(await read(`floor?count=${FLOOR_MESSAGES}`));
    }
  } finally {
    await nodeRed.stop();
    rmSync(path);
  }
  const cost = (results) => median(results.map(({ cpuUs, count }) => cpuUs / count));
  const most = (name) => Math.max(...runs.map((run) => run[name]));
  return {
    candles,
    fills: runs[0].fills,
    cost: cost(runs),
    floor: cost(floors),
    memory: most('peakBytes'),
    stall: most('stallMs'),
  };
}

function row({ candles, fills, cost, floor, memory, stall }) {
  const speeds = [cost, floor, floor / cost].map((figure) => figure.toFixed(2));
  return [candles, fills, ...speeds, (memory / 1e6).toFixed(0), stall.toFixed(0)];
}

module.exports = async () => {
  const short = await measure(CANDLES, LONG ? 3 : 1);
  const long = LONG ? [await measure(5 * CANDLES, 1)] : [];
  const runs = [short, ...long];
  table(
    ['Candles', 'Fills', 'µs per candle', 'Floor, µs', 'Share of its speed', 'Peak memory, MB', 'Stall, ms'],
    runs.map(row),
  );
  goals([
    ['Time per candle, against the floor', short.cost / short.floor, Number((1 / LEAST_SHARE_OF_FLOOR).toFixed(2))],
    ['Longest stall of the live event loop, ms', Math.max(...runs.map(({ stall }) => stall)), 50],
    ...long.flatMap(({ cost, memory }) => [
      ['Five times the candles, time per candle', cost / short.cost, 1.3],
      ['Five times the candles, peak memory', memory / short.memory, 1.3],
    ]),
  ]);
};

Object.assign(module.exports, { flow, writeCandles });
