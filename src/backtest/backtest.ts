import type { AccountListener, AccountOptions } from '../account/watcher';
import { MarketHub } from '../market/hub';
import { withoutVenuePrefix } from '../market/symbols';
import type { Release } from '../model/clock';
import type { VenueDeclaration } from '../model/declaration';
import { toTickwireError, type TickwireError } from '../model/errors';
import type { Fill, OpenTrade, TradeRow } from '../model/payloads';
import type { Link, Playback, VenueSession } from '../model/venue';
import type { PaperAccount } from '../trading/paper/account';
import { RunClock } from './clock';
import type { History } from './history/types';
import { CandleMatcher } from './replay/candle-matcher';
import { CandlePath } from './replay/candle-path';
import { PlayedMarket } from './replay/market';
import { Player } from './replay/player';
import { ReplaySession, type SessionParts } from './replay/session';
import type { Report } from './report/types';
import { assumptions, doubts, feesNotFromCoin } from './results/remarks';
import { Results } from './results/results';
import { Tally } from './results/tally';
import { replayDeclaration, type BacktestSettings } from './settings';
import { Settling, type FlowActivity } from './settling';

const NO_LINK: Link = { connecting() {}, up() {}, down() {}, release() {} };

const MADE_UP_PRICES = "The simulator's prices are made up, so this result says nothing about a real market.";

export interface BacktestOptions {
  settings: BacktestSettings;
  declaration: VenueDeclaration;
  environment: string;
  history: History;
  flow: FlowActivity;
  /** For a flow that needs it before the run is made. */
  clock?: RunClock;
  /** Aborting it ends the run, which aborts it too when it fails. */
  lifetime: AbortController;
}

/** The paper connection that was made with a run's `playback` and `clock`. */
export interface RunAccount {
  watchAccount(options: AccountOptions, listener: AccountListener): Release;
  openTrades(): OpenTrade[];
}

export interface Outcome {
  report: Omit<Report, 'title'>;
  fills: Fill[];
}

/** One run through history: a market, a clock and fills for a paper connection, and the result. */
export class Backtest {
  readonly clock: RunClock;
  readonly settling: Settling;
  readonly playback: Playback;
  /** The market as the flow sees it: closes only, while the connection's own hub gets each candle's path. */
  readonly flowMarket: MarketHub;
  private readonly market: PlayedMarket;
  private readonly session: ReplaySession;
  private readonly matcher: CandleMatcher;
  private readonly path: CandlePath;
  private readonly denials = new Tally();
  private readonly warnings = new Tally();
  private results: Results | undefined;

  constructor(private readonly options: BacktestOptions) {
    const { settings, environment, history, flow, lifetime } = options;
    const clock = (this.clock = options.clock ?? new RunClock());
    const declaration = replayDeclaration(options.declaration, settings);
    const fail = (error: unknown): void => lifetime.abort(toTickwireError(error, 'config'));
    const settling = (this.settling = new Settling(flow, clock, lifetime.signal));
    const market = (this.market = new PlayedMarket(history, clock, settings.file !== null));
    const matcher = (this.matcher = new CandleMatcher(settings.slippage, {
      begun: market.begun,
      ordersChanged: () => settling.stir(),
      unpaid: (reason) => this.denied(reason),
      fail,
    }));
    this.path = new CandlePath(matcher, settling, clock);

    const plainSymbol = (text: string): string => withoutVenuePrefix(text, declaration.id, environment);
    const warn = (warning: string): void => this.warn(warning);
    const parts: SessionParts = { history, market, matcher, clock, settling, plainSymbol, warn, fail };
    const ownSession = (this.session = new ReplaySession(parts, 'pathSink'));
    this.playback = { declaration, open: () => ownSession, watchers: this.path.watchers };
    this.flowMarket = this.hubOn(new ReplaySession(parts, 'closeSink'), declaration);
  }

  /** From 0 to 1. Null while the history is being read. */
  get progress(): number | null {
    if (!this.market.hasBegun) return null;
    const { start, end } = this.market.period;
    return Math.min(1, (this.clock.now() - start) / (end - start));
  }

  /** Those that have been asked for so far. */
  get symbols(): string[] {
    return [...this.market.symbols.keys()];
  }

  /** Plays those symbols from the start, though no node listens to them. */
  async include(symbols: readonly string[]): Promise<void> {
    for (const text of symbols) {
      const played = this.market.symbol(await this.session.resolve(text));
      this.market.want(played).catch((error: unknown) => this.options.lifetime.abort(error));
    }
  }

  /**
   * In the place of `run`: when the history that the nodes ask for starts. While they ask for none, so many timers are
   * fired. Null if they never do.
   */
  async survey(timers: number): Promise<number | null> {
    const { market, settling, clock } = this;
    await settling.subscribed();
    for (let left = timers; left > 0 && market.symbols.size === 0 && clock.nextDue < Infinity; left--) {
      clock.moveTo(clock.nextDue);
      clock.fireDue();
      await settling.subscribed();
    }
    if (market.symbols.size === 0) return null;
    await market.begin();
    return market.period.start;
  }

  denied(cause: string): void {
    this.denials.add(cause, this.clock.now());
  }

  /** Repeats are counted. */
  warn(warning: string): void {
    this.warnings.add(warning, this.clock.now());
  }

  /** Call it once the nodes have started. It rejects with the reason of an abort. */
  async run(connection: RunAccount): Promise<void> {
    const { market, settling, clock } = this;
    const { lifetime } = this.options;
    connection.watchAccount(
      { kinds: ['fill', 'closedTrade'] },
      {
        message: ({ kind, payload }) =>
          kind === 'fill' ? this.results?.filled(payload as Fill) : this.results?.tradeClosed(payload as TradeRow),
        error: (error: TickwireError) => lifetime.abort(error),
      },
    );
    await settling.subscribed();
    await market.begin();
    const account = this.matcher.account as PaperAccount;
    const openTrades = (): OpenTrade[] => connection.openTrades();
    const results = (this.results = new Results(market.symbols, () => account.books.state, openTrades, clock.now()));
    market.onMissed = (symbol, bar) => results.notePrices(symbol, bar);
    settling.stir();
    await settling.settled();
    await new Player(market, this.path, clock, settling, results).play();
  }

  /** As far as it has come. Null if it has not begun. */
  outcome(): Outcome | null {
    const { results, market, path, matcher } = this;
    const { settings, declaration, environment, history } = this.options;
    if (!results) return null;
    const denials = this.denials.list();
    const repeated = (count: number): string => (count > 1 ? ` (${count} times)` : '');
    const waiting = matcher.account?.openOrders.filter(({ exit }) => !exit) ?? [];
    const warnings = [
      ...(environment === 'simulator' && !settings.file ? [MADE_UP_PRICES] : []),
      ...history.warnings,
      ...this.warnings.list().map(({ cause, count }) => cause + repeated(count)),
      ...denials.map(({ cause, count }) => `An order was denied${repeated(count)}: ${cause}`),
      ...doubts(path, results, waiting.length),
      ...(matcher.account?.books.fees.buysPayInBase ? feesNotFromCoin(market, results) : []),
    ];
    const source = environment === 'simulator' ? `the simulator of ${declaration.label}` : declaration.label;
    const said = { denials, warnings, assumptions: assumptions(settings, source, market, results) };
    return { report: { ...results.figures(), ...said }, fills: results.fills };
  }

  private hubOn(session: VenueSession, declaration: VenueDeclaration): MarketHub {
    return new MarketHub({
      declaration,
      environment: this.options.environment,
      clock: this.clock,
      sessions: { each: (attach) => attach(session), use: (work) => work(session) },
      link: () => NO_LINK,
      notify: (_event, message) => this.warn(message),
      lossless: true,
    });
  }
}
