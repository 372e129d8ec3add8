/** A job in, a result out. */
import { dirname } from 'node:path';
import type { ConnectionNode } from '../../nodes/connection/runtime';
import { Connection, TickwireError, type ConnectionConfig } from '../../src';
import type { Outcome } from '../../src/backtest/backtest';
import { RunClock } from '../../src/backtest/clock';
import type { History } from '../../src/backtest/history/types';
import { readBacktestSettings } from '../../src/backtest/settings';
import { messageOf } from '../../src/model/errors';
import { readFlag } from '../../src/model/typed';
import { feedersOf, isFrame, subflowOf } from '../extract';
import { STOPPED, withoutSummary, type BacktestSummary, type Job, type RunResult, type SavedNode } from '../job';
import { isTickwire } from '../node-types';
import { unusedParameters, withParameters } from '../request';
import { openHistory } from './open-history';
import { setRunHost, type RunHost } from './palette';
import { saveReport } from './reports';
import type { Outside, Stage } from './stage';
import { Take, type TakeOptions } from './take';

/** How many timers a flow may take to name its first symbol. */
const MOST_TIMERS_TO_SYMBOL = 20_000;

type Settings = Connection['settings'];
type Common = Omit<TakeOptions, 'clock'>;

/** The symbols that order nodes have in their form. */
function orderSymbols(flows: readonly SavedNode[]): string[] {
  const isLiteral = ({ symbolType }: SavedNode): boolean => !symbolType || symbolType === 'str';
  const forms = flows.filter((node) => node.type === 'tickwire-order' && node.source === 'form' && isLiteral(node));
  return forms.flatMap(({ symbol }) => (typeof symbol === 'string' && /^[^$]+$/.test(symbol) ? symbol : []));
}

/** One backtest of a job's flows. */
export class Play {
  readonly lifetime = new AbortController();
  /** Which symbol's history is being read, and how much of it. */
  reading = '';
  private readonly flows: SavedNode[];
  private take: Take | undefined;
  private outcome: Outcome | null = null;

  constructor(
    private readonly job: Job,
    private readonly stage: Stage,
    private readonly outside: Outside,
  ) {
    this.flows = withParameters(job.flows, job.request.parameters);
  }

  /** Null while the history is being read. */
  get percent(): number | null {
    const share = this.take?.backtest.progress ?? null;
    return share === null ? null : Math.floor(share * 100);
  }

  /** It never rejects. */
  async result(): Promise<RunResult> {
    const { signal } = this.lifetime;
    try {
      const tested = await this.readConnection();
      const wasStopped = await this.play(tested).then(
        () => false,
        (error: unknown) => {
          if (signal.reason !== STOPPED) throw error;
          return true;
        },
      );
      if (!this.outcome) return withoutSummary(STOPPED);
      const summary = await this.summarize(tested, this.outcome, wasStopped);
      return { outcome: wasStopped ? 'stopped' : 'finished', percent: this.percent, summary, error: null };
    } catch (error) {
      return withoutSummary(signal.aborted ? signal.reason : error);
    }
  }

  /** Only Node-RED can say what the variables in its settings stand for, so the connection is started by itself. */
  private async readConnection(): Promise<Settings> {
    const { stage, job } = this;
    const { from, to } = job.request;
    const period = { ...(from !== undefined && { from }), ...(to !== undefined && { to }) };
    const connect = (config: ConnectionConfig): Connection =>
      new Connection({ ...config, ...period, trading: 'off', volatile: true });
    setRunHost(stage.RED, { connect } as RunHost);
    await stage.deploy(this.only((type) => type === 'tickwire-connection'));
    try {
      const node = stage.RED.nodes.getNode(job.connectionId) as ConnectionNode | null;
      if (!node) throw new TickwireError('config', 'The connection is disabled, or not among the flows.');
      return node.use().settings;
    } finally {
      await stage.deploy([]);
    }
  }

  private async play(tested: Settings): Promise<void> {
    const { stage, outside, lifetime, job } = this;
    const { config, declaration, environment, stateDir } = tested;
    const settings = readBacktestSettings(config, declaration, dirname(stateDir));
    const hasOutputs = readFlag(config.backtestOutputs, 'backtestOutputs');
    const progress = (symbol: string, share: number): void => {
      this.reading = `${symbol} ${Math.floor(share * 100)}%`;
    };
    const options = { ...settings.period, signal: lifetime.signal, progress };
    const history: History = await openHistory(tested, settings.file, (call) => outside.ask(call), options);
    const letsOut = (type: string): boolean => hasOutputs || type === 'debug';
    const parts = { stage, outside, lifetime, settings, declaration, environment, history, letsOut };
    const common = { ...parts, connectionId: job.connectionId, feeders: feedersOf(job.flows) };
    try {
      const { start, symbols } = await this.survey(common);
      const clock = new RunClock();
      clock.startAt(start);
      const take = (this.take = new Take({ ...common, clock }));
      outside.setShowing(true);
      await take.during(this.flows, async (connection) => {
        try {
          await take.backtest.include(symbols);
          await take.backtest.run(connection);
        } finally {
          outside.setShowing(false);
          if (!lifetime.signal.aborted || lifetime.signal.reason === STOPPED) this.outcome = take.backtest.outcome();
        }
      });
    } finally {
      await history.close();
    }
  }

  /**
   * An Inject node reads the date as it starts, but the date comes from the history that the nodes ask for. So
   * Tickwire's nodes are started once beforehand. If they ask for nothing, the flow's first order says what to play.
   */
  private async survey(common: Common): Promise<{ start: number; symbols: string[] }> {
    const look = async (flows: SavedNode[], symbols: string[], timers: number): Promise<[number, string[]] | null> => {
      const clock = new RunClock();
      clock.startAt(common.settings.period.from ?? Date.now());
      const take = new Take({ ...common, letsOut: () => false, clock });
      const { backtest } = take;
      return take.during(flows, async () => {
        await backtest.include(symbols);
        const start = await backtest.survey(timers);
        return start === null ? null : [start, backtest.symbols];
      });
    };
    const own = this.only(isTickwire);
    const subscribed = await look(own, [], 0);
    if (subscribed) return { start: subscribed[0], symbols: [] };
    const named = orderSymbols(this.flows);
    const ordered = await (named.length > 0 ? look(own, named, 0) : look(this.flows, [], MOST_TIMERS_TO_SYMBOL));
    if (ordered) return { start: ordered[0], symbols: ordered[1] };
    const advice = 'Give this connection a market, indicator or order node with a symbol.';
    throw new TickwireError('config', `The backtest has no candles to play. ${advice}`);
  }

  /** Those nodes, in their tabs and subflows. */
  private only(isWanted: (type: string) => boolean): SavedNode[] {
    const kept = this.flows.filter((node) => isFrame(node) || subflowOf(node) !== undefined || isWanted(node.type));
    // Node-RED fails on a subflow's port that is wired to a node which is not there.
    const unwired = { in: [], out: [], status: undefined };
    return kept.map((node) => (node.type === 'subflow' ? { ...node, ...unwired } : node));
  }

  private async summarize(tested: Settings, { report, fills }: Outcome, wasStopped: boolean): Promise<BacktestSummary> {
    const { label, parameters } = this.job.request;
    const warnings = [
      ...(wasStopped ? ['The run was stopped before the end of its history.'] : []),
      ...unusedParameters(this.job.flows, parameters).map((name) => `The flow does not use the parameter ${name}.`),
      ...report.warnings,
    ];
    const { name } = tested.config;
    const title = [typeof name === 'string' && name !== '' ? name : tested.declaration.label, label ?? []]
      .flat()
      .join(': ');
    const said = Object.entries(parameters).map(([key, value]) => `${key} = ${value}`);
    const assumptions = [...(said.length > 0 ? [`Parameters: ${said.join(', ')}.`] : []), ...report.assumptions];
    const written = saveReport(tested.stateDir, this.job.connectionId, { ...report, title, warnings, assumptions });
    const reportFile = await written.catch((error: unknown) => {
      warnings.push(`The report could not be written: ${messageOf(error)}`);
      return null;
    });
    const trades = report.trades.filter(({ exitTime }) => exitTime !== null).length;
    return { ...report.summary, fills, trades, currency: report.currency, warnings, reportFile, label, parameters };
  }
}
