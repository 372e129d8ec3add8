import { dirname } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { fromPlainError, STOPPED, withoutSummary, type BacktestSummary, type RunResult } from '../../runner/job';
import { sentenceOf } from '../../runner/parent/sentence';
import { readRunRequest } from '../../runner/request';
import { TickwireError, type Connection, type Release } from '../../src';
import { readBacktestSettings } from '../../src/backtest/settings';
import { readFlag } from '../../src/model/typed';
import type { Runs } from '../runtime/host';
import { keepMarks } from './marks';
import { runDeployedFlows, type Deployed } from './run-deployed';

/** A connection that has not come back by then was not deployed again: the flows have stopped, or its Trading changed. */
const DEPLOY_WITHIN_MS = 30_000;

export interface Progress {
  state: 'idle' | 'running' | RunResult['outcome'];
  /** Null while the history is being read. */
  percent: number | null;
  /** What it does now, or how it has ended. */
  message: string;
  summary: BacktestSummary | null;
  reportFile: string | null;
}

export interface LauncherListener {
  progressed(): void;
  ended(progress: Progress, error: TickwireError | null, starterId?: string): void;
}

const IDLE: Progress = { state: 'idle', percent: null, message: '', summary: null, reportFile: null };

/** By Node-RED and connection node, since a run and its result outlive a deploy. */
const launchers = new WeakMap<NodeAPI, Map<string, Launcher>>();

/** Starts, stops and follows the backtests of one connection node. */
export class Launcher implements Runs {
  private readonly listeners = new Set<LauncherListener>();
  private state = IDLE;
  /** Absent during a deploy. */
  private deployed: Deployed | undefined;
  private stopping: AbortController | undefined;
  private abandoning: NodeJS.Timeout | undefined;
  /** Of a run that ended during a deploy. */
  private announceLater: (() => void) | undefined;
  private stopKeepingMarks: Release | undefined;

  private constructor(
    private readonly RED: NodeAPI,
    private readonly peers: ReadonlyMap<string, Launcher>,
  ) {}

  static of(RED: NodeAPI, owner: Node, connection: Connection): Launcher {
    const peers = launchers.get(RED) ?? new Map<string, Launcher>();
    const launcher = peers.get(owner.id) ?? new Launcher(RED, peers);
    launchers.set(RED, peers.set(owner.id, launcher));
    launcher.join({ owner, connection });
    return launcher;
  }

  get isRunning(): boolean {
    return this.stopping !== undefined;
  }

  listen(listener: LauncherListener): Release {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  progress(): Progress {
    return this.state;
  }

  /** `typed` is `msg.run`. Throws `config` for bad settings, and while another run is under way. */
  start(typed?: unknown, starterId?: string): void {
    if ([...this.peers.values()].some(({ isRunning }) => isRunning)) {
      throw new TickwireError('config', 'A backtest is already running. Wait for it, or stop it first.');
    }
    const { deployed } = this;
    if (!deployed) throw new TickwireError('offline', 'The connection is closed.');
    const request = readRunRequest(typed);
    const { config, declaration, stateDir } = deployed.connection.settings;
    readBacktestSettings({ ...config, ...request }, declaration, dirname(stateDir));
    readFlag(config.backtestOutputs, 'backtestOutputs');

    const { reportFile } = this.state;
    const progressed = (percent: number | null, message: string): void =>
      this.show({ ...IDLE, state: 'running', percent, message, reportFile });
    const { signal } = (this.stopping = new AbortController());
    progressed(null, '');
    this.keepMarks();
    runDeployedFlows(this.RED, deployed, { request, signal, progressed, present: () => this.deployed })
      .catch(withoutSummary)
      .then((result) => this.conclude(result, starterId))
      .catch((error: unknown) => deployed.owner.error(error));
  }

  stop(): void {
    this.stopping?.abort(STOPPED);
  }

  /** The connection node closes. A run goes on, unless the node is gone for good. */
  leave(removed: boolean): void {
    this.deployed = undefined;
    this.stopKeepingMarks?.();
    this.stopKeepingMarks = undefined;
    if (removed) this.stop();
    else if (this.isRunning) this.abandoning = setTimeout(() => this.stop(), DEPLOY_WITHIN_MS).unref();
  }

  private join(deployed: Deployed): void {
    clearTimeout(this.abandoning);
    this.deployed = deployed;
    if (this.announceLater) this.RED.events.once('flows:started', this.announceLater);
    this.announceLater = undefined;
  }

  private keepMarks(): void {
    if (this.deployed) this.stopKeepingMarks ??= keepMarks(this.RED, this.deployed.owner.id);
  }

  private conclude(result: RunResult, starterId: string | undefined): void {
    const { outcome, percent, summary } = result;
    const progress = { state: outcome, percent, message: sentenceOf(result), summary };
    const error = outcome === 'failed' && result.error ? fromPlainError(result.error) : null;
    this.stopping = undefined;
    this.show({ ...progress, reportFile: summary?.reportFile ?? null });
    const ending = this.state;
    const announce = (): void => {
      const owner = this.deployed?.owner;
      this.keepMarks();
      if (!error) owner?.log(`${ending.message}${ending.reportFile ? ` Report: ${ending.reportFile}` : ''}`);
      else if (this.listeners.size === 0) owner?.error(error);
      for (const listener of [...this.listeners]) listener.ended(ending, error, starterId);
    };
    if (this.deployed) announce();
    else if (outcome !== 'stopped') this.announceLater = announce;
  }

  private show(progress: Progress): void {
    this.state = progress;
    for (const listener of this.listeners) listener.progressed();
  }
}
