// Runs contestants in Node-RED processes of their own, and takes turns feeding them.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { linkPackage } = require('../scripts/node-red');
const { startNodeRed } = require('../test/support/node-red-process');
const { tempFolder } = require('../test/support/temp-folder');
const { BinanceFeed } = require('./binance-feed');

const LONG = process.argv.includes('--long');
/** One process can be a third dearer than the next for its whole life, so each contestant gets several. */
const STARTS = Number(process.env.BENCH_STARTS ?? (LONG ? 5 : 2));
const ROUNDS = 4;
const ROUND_SECONDS = LONG ? 2 : 1;

const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** `nodes` need no position or tab; those with no `wires` feed the sink. */
async function startBenchNodeRed(nodes, { sink, userDir = tempFolder(), ...options } = {}) {
  linkPackage(userDir, join(__dirname, 'nodes'));
  const place = (node) =>
    /-(connection|client)$/.test(node.type) ? node : { z: 'tab', x: 0, y: 0, wires: [['sink']], ...node };
  const flows = [
    { id: 'tab', type: 'tab' },
    ...[...nodes, { id: 'sink', type: 'bench-sink', wires: [], ...sink }].map(place),
  ];
  const profile = process.env.BENCH_PROFILE && join(__dirname, 'profile.js');
  const env = { NODE_OPTIONS: `--expose-gc${profile ? ` --require "${profile}"` : ''}` };
  const nodeRed = await startNodeRed({ flows, userDir, env, ...options });
  nodeRed.read = async (path) =>
    (await fetch(`${nodeRed.url}/bench/${path}`, { signal: AbortSignal.timeout(60_000) })).json();
  return nodeRed;
}

async function waitFor(ready, nodeRed) {
  for (const end = Date.now() + 60_000; !(await ready()); await delay(100)) {
    if (Date.now() > end) throw new Error(`A contestant did not start:\n${nodeRed.log.slice(-20).join('\n')}`);
  }
}

async function enter({ source, nodes }) {
  const feed = await new BinanceFeed(source).listen();
  const nodeRed = await startBenchNodeRed(nodes(feed));
  await waitFor(() => feed.subscribed, nodeRed);
  await feed.play(200, 0.5);
  return { feed, nodeRed, rounds: [] };
}

async function round({ feed, nodeRed }, perSecond) {
  const before = await nodeRed.read('meters');
  const sent = await feed.play(perSecond, ROUND_SECONDS);
  await delay(200);
  const after = await nodeRed.read('meters');
  const cost = (after.cpuUs - before.cpuUs) / sent;
  return { perSecond, cost, share: (after.delivered - before.delivered) / sent };
}

/** Gives each contestant's rounds in one set of new processes. */
async function heat(contestants, rates, warmUpSeconds) {
  const entries = {};
  try {
    for (const [name, contestant] of Object.entries(contestants)) entries[name] = await enter(contestant);
    const playToAll = (perSecond, seconds) =>
      Promise.all(Object.values(entries).map(({ feed }) => feed.play(perSecond, seconds)));
    await playToAll(rates[0], warmUpSeconds);
    for (const perSecond of rates) {
      await playToAll(perSecond, ROUND_SECONDS);
      for (let turn = 0; turn < ROUNDS; turn++) {
        for (const entry of Object.values(entries)) entry.rounds.push(await round(entry, perSecond));
      }
    }
  } finally {
    for (const { nodeRed, feed } of Object.values(entries)) await nodeRed.stop().finally(() => feed.close());
  }
  return entries;
}

/**
 * `contestants` maps a name to `{source, nodes(feed)}`. For each rate, in frames a second, it gives each contestant's
 * median µs of CPU and messages per frame sent.
 *
 * The compiler's threads count too. Code that runs once a burst gets hot with time, not with frames, so a faster
 * warm-up cannot be a shorter one.
 */
async function contest(contestants, rates, warmUpSeconds = 12) {
  const heats = [];
  while (heats.length < STARTS) heats.push(await heat(contestants, rates, warmUpSeconds));
  const summary = (name, rate) => {
    const rounds = heats.flatMap((entries) => entries[name].rounds).filter(({ perSecond }) => perSecond === rate);
    const costs = rounds.map(({ cost }) => cost);
    return { cost: median(costs), costs, share: median(rounds.map(({ share }) => share)) };
  };
  return rates.map((rate) => Object.fromEntries(Object.keys(contestants).map((name) => [name, summary(name, rate)])));
}

/** A machine's speed drifts, so two contestants are compared turn by turn. */
const ratio = (one, other) => median(one.costs.map((cost, turn) => cost / other.costs[turn]));

/**
 * Linux lets a process that a socket wakes take the core of the one that wrote to it. The simulator's work would then
 * count as the contestant's, which no venue's does. Start the contestants first, since they would inherit the policy.
 */
async function givingWay(work) {
  const setPolicy = (policy) => spawnSync('chrt', [policy, '--pid', '0', String(process.pid)]).status === 0;
  if (!setPolicy('--batch')) console.log("There is no chrt, so these times may include the simulator's work.\n");
  try {
    return await work();
  } finally {
    setPolicy('--other');
  }
}

module.exports = { contest, givingWay, LONG, median, percentile, ratio, round, startBenchNodeRed, waitFor };
