import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI } from 'node-red';
import { TickwireError, type Connection, type Fill, type Release } from '../../src';
import type { Outcome } from '../../src/backtest/backtest';
import type { ReportSummary } from '../../src/backtest/report/types';
import { readBacktestSettings, type BacktestSettings } from '../../src/backtest/settings';
import { messageOf, toTickwireError } from '../../src/model/errors';
import { readFlag } from '../../src/model/typed';
import type { Participant } from '../runtime/run';
import type { FlowRun } from './flow-run';
import { openHistory } from './open-history';
import { saveReport } from './reports';

const PROGRESS_MS = 500;
const DEPLOY_EVENT = 'flows:stopping';

type Ending = 'finished' | 'stopped' | 'failed';

/** The `detail` of the event `backtest-finished`, of a run that has a result. */
export interface BacktestSummary extends Omit<ReportSummary, 'fills'> {
  fills: Fill[];
  /** How many have been closed. */
  trades: number;
  currency: string;
  warnings: string[];
  /** Null if it could not be written. */
  reportFile: string | null;
}

export interface Progress {
  state: 'idle' | 'running' | Ending;
  /** Null while the history is being read. */
  percent: number | null;
  /** What it does now, or how it has ended. */
  message: string;
  summary: BacktestSummary | null;
  reportFile: string | null;
}

export interface LauncherListener {
  progressed(): void;
  /** Not after a deploy. */
  ended(progress: Progress, error: TickwireError | null): void;
}

const IDLE: Progress = { state: 'idle', percent: null, message: '', summary: null, reportFile: null };
const STOPPED = new TickwireError('offline', 'The backtest was stopped.');
const DEPLOYED = new TickwireError('offline', 'The backtest was ended by a deploy.');

/** By connection node, so that the latest result is still there after a deploy. */
const endings = new Map<string, Progress>();
let busy = false;

function sentence({ returnPercent, buyAndHoldPercent, maxDrawdownPercent, trades }: BacktestSummary): string {
  const signed = (percent: number): string => `${percent > 0 ? '+' : ''}${percent.toFixed(2)}%`;
  const result = `${signed(returnPercent)} in ${trades} ${trades === 1 ? 'trade' : 'trades'}`;
  return `${result}, against ${signed(buyAndHoldPercent)} for buy-and-hold. Largest drawdown ${maxDrawdownPercent.toFixed(2)}%.`;
}

/** Starts, stops and follows the backtests of one connection node. */
export class Launcher {
  private readonly listeners = new Set<LauncherListener>();
  private lifetime: AbortController | undefined;
  private run: FlowRun | undefined;
  private reading = '';
  private ended: Promise<void> = Promise.resolve();

  constructor(
    private readonly RED: NodeAPI,
    private readonly owner: Node,
    private readonly connection: Connection,
    private readonly participants: () => Participant[],
  ) {}

  get isRunning(): boolean {
    return this.lifetime !== undefined;
  }

  /** Loading code holds up the event loop. A deploy does that anyway, and a run must not. */
  loadCodeFor({ type }: Node): void {
    void Promise.allSettled([
      import('./flow-run'),
      import('../../src/trading/account-member'),
      import('../../src/trading/orphans'),
      import('../../src/backtest/history/file-history'),
      import('../../src/backtest/history/venue-history'),
      import('../../src/backtest/report/write'),
      type === 'tickwire-indicator' && import('trading-signals'),
    ]);
  }

  listen(listener: LauncherListener): Release {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  progress(): Progress {
    const last = endings.get(this.owner.id) ?? IDLE;
    if (!this.isRunning) return last;
    const share = this.run?.progress ?? null;
    if (share === null) return { ...IDLE, state: 'running', message: this.reading, reportFile: last.reportFile };
    return { ...IDLE, state: 'running', percent: Math.floor(share * 100), reportFile: last.reportFile };
  }

  /** Throws `config` for bad settings, and while another run is under way. */
  start(): void {
    if (busy) throw new TickwireError('config', 'A backtest is already running. Wait for it, or stop it first.');
    const { config, declaration, stateDir } = this.connection.settings;
    const settings = readBacktestSettings(config, declaration, dirname(stateDir));
    const letsOut = readFlag(config.backtestOutputs, 'backtestOutputs');
    busy = true;
    this.lifetime = new AbortController();
    this.reading = '';
    this.ended = this.carryOut(settings, letsOut, this.lifetime).catch((error: unknown) => this.owner.error(error));
    this.tellProgress();
  }

  stop(): void {
    this.lifetime?.abort(STOPPED);
  }

  /** Resolves once nothing is left of a run. */
  close(): Promise<void> {
    this.lifetime?.abort(DEPLOYED);
    return this.ended;
  }

  private async carryOut(settings: BacktestSettings, letsOut: boolean, lifetime: AbortController): Promise<void> {
    const deployed = (): void => lifetime.abort(DEPLOYED);
    const ticker = setInterval(() => this.tellProgress(), PROGRESS_MS);
    this.RED.events.on(DEPLOY_EVENT, deployed);
    const failure = await this.play(settings, letsOut, lifetime);
    const progress = await this.conclude(failure);
    this.RED.events.removeListener(DEPLOY_EVENT, deployed);
    clearInterval(ticker);
    endings.set(this.owner.id, progress);
    this.run = this.lifetime = undefined;
    busy = false;

    this.tellProgress();
    if (failure === DEPLOYED) return this.owner.log(progress.message);
    const error = progress.state === 'failed' ? failure : null;
    if (!error) this.owner.log(`${progress.message}${progress.reportFile ? ` Report: ${progress.reportFile}` : ''}`);
    else if (this.listeners.size === 0) this.owner.error(error);
    for (const listener of [...this.listeners]) listener.ended(progress, error);
  }

  /** Resolves with what ended the run early, if anything did. */
  private async play(
    settings: BacktestSettings,
    letsOut: boolean,
    lifetime: AbortController,
  ): Promise<TickwireError | null> {
    const { signal } = lifetime;
    const progress = (symbol: string, share: number): void => {
      this.reading = `${symbol} ${Math.floor(share * 100)}%`;
    };
    try {
      const { FlowRun } = await import('./flow-run');
      const history = await openHistory(this.connection, settings.file, { ...settings.period, signal, progress });
      try {
        signal.throwIfAborted();
        const tested = this.connection;
        this.run = new FlowRun(this.RED, { ownerId: this.owner.id, tested, settings, history, letsOut, lifetime });
        await this.run.play(this.participants());
      } finally {
        await history.close();
      }
      return null;
    } catch (error) {
      return toTickwireError(signal.aborted ? signal.reason : error, 'config');
    }
  }

  private async conclude(failure: TickwireError | null): Promise<Progress> {
    const wasStopped = failure === STOPPED || failure === DEPLOYED;
    const outcome = failure === null || failure === STOPPED ? this.run?.outcome() : null;
    if (!outcome) return { ...IDLE, state: wasStopped ? 'stopped' : 'failed', message: failure?.message ?? '' };
    await nextTurn();
    const summary = await this.summarize(outcome, wasStopped);
    return {
      state: wasStopped ? 'stopped' : 'finished',
      percent: Math.floor((this.run?.progress ?? 1) * 100),
      message: `The backtest ${wasStopped ? 'was stopped at' : 'has finished:'} ${sentence(summary)}`,
      summary,
      reportFile: summary.reportFile,
    };
  }

  private async summarize({ report, fills }: Outcome, wasStopped: boolean): Promise<BacktestSummary> {
    const { stateDir, declaration } = this.connection.settings;
    const warnings = [
      ...(wasStopped ? ['The run was stopped before the end of its history.'] : []),
      ...report.warnings,
    ];
    const title = this.owner.name || declaration.label;
    const reportFile = await saveReport(stateDir, this.owner.id, { ...report, title, warnings }).catch(
      (error: unknown) => {
        warnings.push(`The report could not be written: ${messageOf(error)}`);
        return null;
      },
    );
    const trades = report.trades.filter(({ exitTime }) => exitTime !== null).length;
    return { ...report.summary, fills, trades, currency: report.currency, warnings, reportFile };
  }

  private tellProgress(): void {
    for (const listener of this.listeners) listener.progressed();
  }
}
