import { fork, type ChildProcess } from 'node:child_process';
import { constants, setPriority, totalmem } from 'node:os';
import { join } from 'node:path';
import { excerpt, TickwireError } from '../../src/model/errors';
import { readNumber } from '../../src/model/typed';
import { STOPPED, toPlainError, withoutSummary } from '../job';
import type { Job, Reply, RunEvent, RunResult, Setup, ToChild, ToParent, VenueCall } from '../job';

const MEMORY_VARIABLE = 'TICKWIRE_BACKTEST_MB';
const USUAL_MB = 1024;
const LEAST_MB = 64;
/** A process that is told to stop, and then says nothing for so long, is ended. */
const STOP_WITHIN_MS = 5000;
const KEPT_OUTPUT = 8000;
/** The process writes this before the cause of its end. */
export const LAST_WORDS = 'tickwire-ended: ';

export interface ProcessOptions {
  env: NodeJS.ProcessEnv;
  answer(call: VenueCall): Promise<unknown>;
}

interface Running {
  hear(event: RunEvent): void;
  end(result: RunResult): void;
}

function heapLimitMb(env: NodeJS.ProcessEnv): number {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 20;
  const fallback = Math.max(LEAST_MB, Math.min(USUAL_MB, Math.floor(machine / 4)));
  return readNumber(env[MEMORY_VARIABLE], MEMORY_VARIABLE, { min: LEAST_MB, max: 1e6, whole: true, fallback });
}

export function outOfMemory(limitMb: number): string {
  return `It ran out of memory: it may use ${limitMb} MB. The environment variable ${MEMORY_VARIABLE} changes that.`;
}

/** A process that plays jobs, one at a time. Whatever becomes of it, `run` resolves with a result. */
export class RunProcess {
  private readonly child: ChildProcess;
  private readonly limitMb: number;
  private running: Running | undefined;
  private stopping: NodeJS.Timeout | undefined;
  private errorOutput = '';

  constructor(private readonly options: ProcessOptions) {
    this.limitMb = heapLimitMb(options.env);
    const child = (this.child = fork(join(__dirname, '..', 'child', 'main.js'), [`${process.pid}`, `${this.limitMb}`], {
      env: options.env,
      // The parent's own options may open a debugger's port.
      execArgv: [`--max-old-space-size=${this.limitMb}`],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    }));
    child.stderr?.on('data', (text) => (this.errorOutput = (this.errorOutput + String(text)).slice(-KEPT_OUTPUT)));
    child.on('message', (message: ToParent) => this.heard(message));
    child.on('error', (error) => this.fail(`Its process failed: ${error.message}`));
    child.on('close', (code, signal) => this.fail(this.causeOfEnd(code, signal)));
    try {
      if (child.pid !== undefined) setPriority(child.pid, constants.priority.PRIORITY_BELOW_NORMAL);
    } catch {
      // It is refused where the parent's own priority is lower still.
    }
  }

  run(setup: Setup, job: Job, hear: Running['hear']): Promise<RunResult> {
    return new Promise((end) => {
      this.running = { hear, end };
      this.send({ kind: 'job', setup, job });
    });
  }

  /** The run then ends with its result so far. */
  stop(): void {
    if (!this.running) return;
    this.send({ kind: 'stop' });
    this.stopping ??= setTimeout(() => {
      this.end(withoutSummary(STOPPED));
      this.close();
    }, STOP_WITHIN_MS);
  }

  reply(reply: Reply): void {
    this.send({ kind: 'reply', reply });
  }

  close(): void {
    this.child.kill('SIGKILL');
  }

  private send(message: ToChild): void {
    // If the process is gone, its end says why.
    this.child.send(message, () => undefined);
  }

  private heard(message: ToParent): void {
    this.stopping?.refresh();
    try {
      if (message.kind === 'result') this.end(message.result);
      else if (message.kind === 'call') void this.answer(message.call, message.request);
      else for (const event of message.events) this.running?.hear(event);
    } catch (error) {
      this.end(withoutSummary(error));
    }
  }

  private async answer(call: number, request: VenueCall): Promise<void> {
    try {
      this.send({ kind: 'answer', call, value: await this.options.answer(request) });
    } catch (error) {
      this.send({ kind: 'answer', call, error: toPlainError(error) });
    }
  }

  private causeOfEnd(code: number | null, signal: string | null): string {
    const lines = this.errorOutput.split('\n');
    const said = lines.findLast((line) => line.startsWith(LAST_WORDS));
    if (said) return said.slice(LAST_WORDS.length);
    if (/out of memory|invalid (size|array length|table size)/i.test(this.errorOutput))
      return outOfMemory(this.limitMb);
    const error = lines.findLast((line) => /^\w*Error\b/.test(line));
    return `Its process ended with ${signal ?? `exit code ${code}`}.${error ? ` ${excerpt(error)}` : ''}`;
  }

  private fail(cause: string): void {
    this.end(withoutSummary(new TickwireError('config', `The backtest has failed. ${cause}`)));
  }

  private end(result: RunResult): void {
    clearTimeout(this.stopping);
    this.running?.end(result);
    this.running = this.stopping = undefined;
  }
}
