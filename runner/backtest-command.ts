import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Connection, type ConnectionConfig } from '../src';
import { messageOf, TickwireError } from '../src/model/errors';
import { isObject, type JsonObject } from '../src/model/wire';
import { extract } from './extract';
import type { ContextCopy, Parameters, RunEvent, RunResult, SavedNode } from './job';
import { findNodeRed } from './parent/find-node-red';
import { RunProcess } from './parent/run-process';
import { printable } from './printable';
import { sentenceOf, summaryLines } from './parent/sentence';
import { settingsForRun, storesOf } from './parent/user-settings';
import { venueAnswers } from './parent/venue-answers';
import { readRunRequest } from './request';

const EXIT_CODES: Readonly<Record<RunResult['outcome'], number>> = { finished: 0, failed: 1, stopped: 130 };
const CLEAR_LINE = '\r\x1b[K';
const TEXT = { type: 'string' } as const;
const OPTIONS = {
  set: { type: 'string', multiple: true },
  from: TEXT,
  to: TEXT,
  label: TEXT,
  history: TEXT,
  connection: TEXT,
  'user-dir': TEXT,
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

const HELP = `Usage: tickwire backtest <flows.json> [options]

Runs a flow file through past prices on a paper account, and writes a report.
It places no order and reads no credentials, whatever the connection's Trading.

  --set NAME=VALUE    Override an environment variable of the flow; repeatable
  --from, --to DATE   The period, in the place of the connection's
  --history PATH      A file or folder of candles, in the place of the connection's
  --label TEXT        A name for this run
  --connection NAME   The connection's name or id, where there are several
  --user-dir FOLDER   Has settings.js and modules, and gets the report
                      (default: the folder of the flow file)
  --json              Print the result as JSON
  -h, --help          Print this

Exit code: 0 if the run finished, 1 if it failed, 2 if the file or the
arguments cannot be used, 130 if it was stopped with Ctrl+C.`;

function refuse(problem: string): never {
  throw new TickwireError('config', problem);
}

async function readFlows(path: string): Promise<SavedNode[]> {
  let content: unknown;
  try {
    content = JSON.parse((await readFile(path, 'utf8')).trim());
  } catch (error) {
    refuse(`Cannot read ${path}: ${messageOf(error)}`);
  }
  const nodes = isObject(content) ? content.flows : content;
  const isNode = (node: unknown): boolean =>
    isObject(node) && typeof node.id === 'string' && typeof node.type === 'string';
  if (!Array.isArray(nodes) || !nodes.every(isNode)) refuse(`${path} is not a flow file of Node-RED.`);
  return withTabs(nodes as SavedNode[]);
}

/** An export of some nodes lacks their tab. */
function withTabs(nodes: SavedNode[]): SavedNode[] {
  const ids = new Set(nodes.map(({ id }) => id));
  const missing = new Set(nodes.flatMap(({ z }) => (z && !ids.has(z) ? z : [])));
  return [...[...missing].map((id) => ({ id, type: 'tab' })), ...nodes];
}

function chooseConnection(flows: readonly SavedNode[], wanted: string | undefined): SavedNode {
  const all = flows.filter(({ type, d }) => type === 'tickwire-connection' && d !== true);
  const fits = ({ id, name, trading }: SavedNode): boolean =>
    wanted === undefined ? all.length === 1 || trading === 'backtest' : id === wanted || name === wanted;
  const [chosen, ...others] = all.filter(fits);
  if (chosen && others.length === 0) return chosen;
  if (all.length === 0) refuse('The flow file has no Tickwire connection.');
  refuse(`Choose one with --connection: ${all.map(({ id, name }) => (name ? `"${name}" (${id})` : id)).join(', ')}.`);
}

/** In a subflow, it is the first instance's copy that is tested. */
function runningIdOf({ id, z }: SavedNode, flows: readonly SavedNode[]): string {
  const instance = flows.find(({ type }) => type === `subflow:${z}`);
  return instance ? `${runningIdOf(instance, flows)}-${id}` : id;
}

function readAssignments(assignments: readonly string[]): Parameters {
  const entries = assignments.map((text): [string, Parameters[string]] => {
    const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (name === undefined) refuse(`--set takes NAME=VALUE, not "${text}".`);
    if (value === 'true' || value === 'false') return [name, value === 'true'];
    return [name, /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(value) ? Number(value) : value];
  });
  return Object.fromEntries(entries);
}

/** The user's settings, and the global context that they start with. */
function readUserSettings(userDir: string): { user: JsonObject; context: ContextCopy } {
  const file = join(userDir, 'settings.js');
  const user = (existsSync(file) ? createRequire(file)(file) : {}) as JsonObject;
  const keys = Object.keys(isObject(user.functionGlobalContext) ? user.functionGlobalContext : {});
  const global = Object.fromEntries(keys.map((key) => [key, { $tickwire: 'setting', file, key }]));
  return { user, context: Object.fromEntries(storesOf(user).map((store) => [store, { global }])) };
}

function show(event: RunEvent): void {
  const { stderr } = process;
  const clear = stderr.isTTY ? CLEAR_LINE : '';
  if (event.kind === 'log') stderr.write(`${clear}[${event.id}] ${printable(event.text)}\n`);
  else if (event.kind === 'progress' && stderr.isTTY) {
    stderr.write(clear + (event.percent === null ? `Reading the history ${event.reading}` : `${event.percent}%`));
  }
}

function print(result: RunResult, asJson: boolean): void {
  const { outcome, summary } = result;
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  if (asJson) console.log(JSON.stringify({ outcome, ...(summary ?? { error: sentenceOf(result) }) }, null, 1));
  else if (summary) console.log(summaryLines(summary).map(printable).join('\n'));
  if (!summary) console.error(printable(sentenceOf(result)));
}

/** Resolves with the exit code. */
export async function backtestCommand(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  const [file, ...others] = positionals;
  if (file === undefined || others.length > 0) refuse(`Name one flow file.\n\n${HELP}`);
  const { from, to, label } = values;
  const request = readRunRequest({ from, to, label, parameters: readAssignments(values.set ?? []) });
  const saved = await readFlows(file);
  const tested = chooseConnection(saved, values.connection);
  tested.backtestOutputs = false;
  if (values.history !== undefined) tested.historyFile = resolve(values.history);
  const userDir = resolve(values['user-dir'] ?? dirname(file));
  const { user, context } = readUserSettings(userDir);
  const setup = { nodeRed: findNodeRed([userDir]), userDir, settings: settingsForRun(user), stores: storesOf(user) };
  const connectionId = runningIdOf(tested, saved);
  const flows = extract(saved, { savedId: tested.id, id: connectionId });

  let venue: Connection | undefined;
  const config = {
    ...(tested as Partial<ConnectionConfig>),
    credentials: {},
    trading: 'off',
    volatile: true,
  };
  const answer = venueAnswers(({ source }) => (venue ??= new Connection({ ...config, ...source })));
  const child = new RunProcess({ env: process.env, answer });
  process.once('SIGINT', () => child.stop());
  try {
    const result = await child.run(setup, { flows, connectionId, request, context }, show);
    print(result, values.json === true);
    return EXIT_CODES[result.outcome];
  } finally {
    child.close();
    await venue?.close();
  }
}
