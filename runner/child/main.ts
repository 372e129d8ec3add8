/** The entry of a backtest's process. It takes one job at a time, and answers each with events and a result. */
import { writeSync } from 'node:fs';
import { clearInterval, setInterval } from 'node:timers';
import { format, types } from 'node:util';
import { nameOf } from '../../nodes/runtime/node';
import { excerpt, messageOf } from '../../src/model/errors';
import { STOPPED, withoutSummary, type Job, type RunResult, type Setup, type ToChild } from '../job';
import { LAST_WORDS, outOfMemory } from '../parent/run-process';
import { Headless, type LogEntry } from './headless';
import { ParentLink, tellParent } from './parent-link';
import { Play } from './play';
import { Watchdog } from './watchdog';

const REPORT_MS = 500;
/** What Node and Node-RED take beside the heap. */
const OVERHEAD_MB = 256;
const LEVELS: Readonly<Record<number, 'error' | 'warn' | 'log'>> = { 20: 'error', 30: 'warn', 40: 'log' };

const [parentPid = 0, limitMb = 0] = process.argv.slice(2).map(Number);
const mostBytes = (1.5 * limitMb + OVERHEAD_MB) * 2 ** 20;
const watchdog = new Watchdog({ parentPid, mostBytes, lastWords: LAST_WORDS, outOfMemory: outOfMemory(limitMb) });

let headless: Promise<Headless> | undefined;
let current: { job: Job; link: ParentLink; play?: Play; isStopped?: boolean } | undefined;

function logged({ id, level, msg }: LogEntry): void {
  const name = LEVELS[level];
  // The connection's notes of its own state would be taken for the live one's.
  if (!id || !name || (name === 'log' && id === current?.job.connectionId)) return;
  current?.link.log(id, name, () => (types.isNativeError(msg) ? msg.toString() : format(msg)));
}

async function startNodeRed(setup: Setup, job: Job): Promise<Headless> {
  const started = await Headless.start(setup, job.flows, logged);
  started.RED.events.on('node-status', ({ id, status }: { id: string; status?: object }) =>
    current?.link.status(id, status),
  );
  return started;
}

async function carryOut(setup: Setup, job: Job): Promise<void> {
  const link = new ParentLink((node) => watchdog.entering(node, nameOf));
  const run: typeof current = (current = { job, link });
  const report = (): Promise<void> =>
    link.report({ kind: 'progress', percent: run.play?.percent ?? null, reading: run.play?.reading ?? '' });
  const reporting = setInterval(() => void report(), REPORT_MS);
  let result: RunResult;
  try {
    const stage = await (headless ??= startNodeRed(setup, job));
    if (run.isStopped) throw STOPPED;
    stage.context = job.context;
    result = await (run.play = new Play(job, stage, link)).result();
  } catch (error) {
    result = withoutSummary(error);
  }
  clearInterval(reporting);
  link.close();
  await report();
  await tellParent({ kind: 'result', result });
}

process.on('message', (message: ToChild) => {
  if (message.kind === 'job') return void carryOut(message.setup, message.job);
  if (message.kind !== 'stop') return current?.link.hear(message);
  if (current) current.isStopped = true;
  current?.play?.lifetime.abort(STOPPED);
});
process.on('disconnect', () => process.exit());
// Ctrl+C reaches the whole process group, and it is for the parent to say what follows.
process.on('SIGINT', () => undefined);
process.on('uncaughtException', (error) => {
  writeSync(2, `\n${LAST_WORDS}Its process crashed: ${excerpt(messageOf(error))}\n`);
  process.exit(1);
});
// A Function node's console goes to Node-RED's log, at the pace of all else that a run shows.
for (const method of ['log', 'info', 'warn', 'error'] as const) {
  console[method] = (...parts: unknown[]) => current?.link.log(current.job.connectionId, 'log', () => format(...parts));
}
