// `npm start`: a real Node-RED on loopback, with the demo flow, a recording or a backtest.
const { copyFileSync, existsSync, mkdirSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:net');
const { join, resolve } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { parseArgs } = require('node:util');
const { formatNumber } = require('../dist/src/model/format');
const { linkPackage, NodeRed, PACKAGE_ROOT } = require('./node-red');
const { replayFlow } = require('./replay-flow');

const USAGE = 'Usage: npm start -- [--backtest [FILE] | --replay FILE] [--port NUMBER] [--user-dir FOLDER]';
const USUAL_PORT = 1880;
const LINES_PER_STREAM = 2;

/** npm runs scripts in the package's folder, not the one that the user is in. */
const fromUser = (path) => resolve(process.env.INIT_CWD ?? '.', path);
const amount = (value) => (typeof value === 'number' ? formatNumber(value) : '-');

function isFree(port) {
  const server = createServer();
  return new Promise((done) =>
    server.on('error', () => done(false)).listen(port, '127.0.0.1', () => server.close(() => done(true))),
  );
}

function describeTrade({ status, symbol, side, quantity, entryPrice, exitReason, profit }) {
  const outcome = status === 'closed' ? `, left by ${exitReason}, profit ${amount(profit)}` : '';
  return `${status} trade: ${side} ${amount(quantity)} ${symbol} at ${amount(entryPrice)}${outcome}`;
}

function describe({ kind, venue, topic, payload }) {
  const level = ([price, size] = []) => `${amount(price)} x ${amount(size)}`;
  const facts = {
    quote: () => `bid ${amount(payload.bid)}  ask ${amount(payload.ask)}`,
    book: () => `bid ${level(payload.bids[0])}  ask ${level(payload.asks[0])}`,
    order: () => `${payload.side} ${amount(payload.quantity)} ${payload.status}`,
    fill: () => `${payload.side} ${amount(payload.quantity)} at ${amount(payload.price)}`,
    balance: () => amount(payload.total),
  };
  return `${venue.padEnd(8)}${kind.padEnd(8)}${topic.padEnd(15)}${facts[kind]?.() ?? amount(payload.price)}`;
}

/** The first few lines of each stream, every change of the account, and the trades. Returns the latest book of each symbol. */
function printLiveLines(nodeRed) {
  const [counts, books] = [new Map(), new Map()];
  nodeRed.on('debug', ({ name, msg }) => {
    if (name === 'trades') for (const trade of msg.payload) console.log(describeTrade(trade));
    if (msg.bracket)
      console.log(`stop-loss ${amount(msg.bracket.stopLoss)}, take-profit ${amount(msg.bracket.takeProfit)}`);
    const isMarket = ['quote', 'ticker', 'trade', 'book', 'candle'].includes(msg.kind);
    const isChange = ['order', 'fill', 'balance'].includes(msg.kind) && !msg.snapshot;
    if (!(isMarket || isChange) || !msg.venue || !msg.payload?.time) return;
    const stream = `${msg.venue} ${msg.kind} ${msg.topic}`;
    counts.set(stream, (counts.get(stream) ?? 0) + 1);
    if (msg.kind === 'book') books.set(msg.topic, msg);
    if (isChange || counts.get(stream) <= LINES_PER_STREAM) console.log(describe(msg));
  });
  nodeRed.on('line', (line) => /\[(error|warn)\] \[/.test(line) && console.log(line));
  return books;
}

async function playRecording(replay, connected, books) {
  await connected;
  await replay.play();
  await delay(300);
  console.log(`\nThe recording has ended.${books.size > 0 ? ' Its final books:' : ''}`);
  for (const msg of books.values()) console.log(describe(msg));
}

function readArguments() {
  const text = { type: 'string' };
  const options = { backtest: { type: 'boolean' }, replay: text, port: text, 'user-dir': text };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const surplus = positionals[values.backtest ? 1 : 0];
  if (surplus !== undefined) throw new Error(`Unexpected argument "${surplus}".`);
  if (values.backtest && values.replay) throw new Error('Use --backtest or --replay, not both.');
  return { values, historyFile: positionals[0] && fromUser(positionals[0]) };
}

async function main() {
  const { values, historyFile } = readArguments();
  const asked = values.port ?? process.env.PORT;
  if (asked !== undefined && !/^\d{1,5}$/.test(asked)) throw new Error(`"${asked}" is not a port.`);
  const port = asked === undefined ? ((await isFree(USUAL_PORT)) ? USUAL_PORT : 0) : Number(asked);
  const userDir = values['user-dir'] ? fromUser(values['user-dir']) : join(PACKAGE_ROOT, '.demo');
  const replay =
    values.replay && (await require('../dist/src/simulator/binance/replay').startReplay(fromUser(values.replay)));
  const flowFile = replay ? 'replay.json' : 'flows.json';
  mkdirSync(userDir, { recursive: true });
  linkPackage(userDir);
  if (values.backtest) {
    process.exitCode = await require('./example-backtest').runExampleBacktest(userDir, historyFile);
    return;
  }
  if (replay) writeFileSync(join(userDir, flowFile), JSON.stringify(replayFlow(replay)));
  else if (!existsSync(join(userDir, flowFile)))
    copyFileSync(join(PACKAGE_ROOT, 'examples', 'Demo.json'), join(userDir, flowFile));

  const nodeRed = new NodeRed();
  const books = printLiveLines(nodeRed);
  const connected = new Promise((done) => nodeRed.on('debug', ({ msg }) => msg.topic === 'connected' && done()));
  await nodeRed.start({ userDir, port, flowFile });
  nodeRed.on('exit', (code) => process.exit(code ?? 0));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void nodeRed.stop());
  console.log(`\nNode-RED is at ${nodeRed.url}/ (Ctrl+C stops it).`);
  console.log(
    replay ? `Playing ${values.replay}.\n` : 'Press the "Buy" button there to place an order on the simulator.\n',
  );
  if (replay) await playRecording(replay, connected, books);
}

main().catch((error) => {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(1);
});
