import type { AccountEvent } from '../account/deliveries';
import type { AccountOptions } from '../account/options';
import type { AccountListener } from '../account/watcher';
import { MarketHub } from '../market/hub';
import type { MarketOptions } from '../market/options';
import type { MarketSubscription } from '../market/subscription';
import type { MarketListener } from '../market/tap';
import { closedError, every, frozenWords, systemClock, type Clock, type Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
import { statePath } from '../model/files';
import type { Valuation } from '../model/instrument';
import {
  COMMANDS,
  QUERIES,
  type AccountOverview,
  type OpenTrade,
  type Channel,
  type Control,
  type Message,
  type Order,
  type OrderAction,
} from '../model/payloads';
import { readChoice, readObject } from '../model/typed';
import type { Diagnosis, Notify, Playback, VenueSession } from '../model/venue';
import { Rehearsals } from '../rehearsal/rehearsals';
import type { Rehearsal, RehearsalOverview, RehearsalPreview } from '../rehearsal/types';
import type { ReportFile } from '../rehearsal/report-file';
import type { AccountMember } from '../trading/account-member';
import type { Actions } from '../trading/actions';
import type { BracketAnswer, OrderAnswer } from '../trading/answers';
import { denial } from '../trading/execution/deadline';
import type { Orphans } from '../trading/orphans';
import type { AccountQuery } from '../trading/queries';
import { WireTrace } from '../transport/trace';
import { Access } from './access';
import { ControlEvents, type ControlListener } from './control';
import { Diagnostics } from './diagnostics';
import { Health, type ConnectionState } from './health';
import { isMarketQuery, MARKET_QUERIES } from './queries';
import { Secrets } from './secrets';
import { Sessions, type SessionFactory } from './sessions';
import { readSettings, type ConnectionConfig, type Settings } from './settings';

const HEARTBEAT_MS = 30_000;

/* eslint-disable @typescript-eslint/no-require-imports -- The order path is half of the package, and its callers cannot wait for an import(). */
const loadAccountMember = (): typeof import('../trading/account-member') =>
  require('../trading/account-member') as never;
const loadStoredBrackets = (): typeof import('../trading/stored-brackets') =>
  require('../trading/stored-brackets') as never;
const loadOrphans = (): typeof import('../trading/orphans') => require('../trading/orphans') as never;
/* eslint-enable @typescript-eslint/no-require-imports */

/** One account at one venue. It connects on first use, and all who use it share its sockets. */
export class Connection {
  readonly settings: Settings;
  private readonly clock: Clock;
  private readonly secrets = new Secrets();
  private readonly stateListeners = new Set<(state: ConnectionState) => void>();
  private readonly control: ControlEvents;
  private readonly health: Health;
  private readonly trace: WireTrace | undefined;
  private readonly diagnostics: Diagnostics;
  private readonly access: Access;
  private readonly sessions: Sessions;
  private readonly market: MarketHub;
  private readonly rehearsals = new Rehearsals(this);
  private openedMember: AccountMember | undefined;
  private startedOrphans: Orphans | undefined;
  private adoptions: Promise<unknown> = Promise.resolve();
  private stopHeartbeats: Release | undefined;
  private closing: Promise<void> | undefined;

  /** Throws `config` for settings that cannot be read. */
  constructor(
    config: ConnectionConfig,
    private readonly playback?: Playback,
  ) {
    const read = readSettings(config);
    const settings = (this.settings = playback ? { ...read, declaration: playback.declaration } : read);
    const clock = (this.clock = config.clock ?? systemClock);
    this.control = new ControlEvents(settings, clock, this.secrets);
    this.health = new Health((state, news) => this.stateChanged(state, news));
    this.trace = settings.trace && !playback ? new WireTrace(clock) : undefined;
    this.diagnostics = new Diagnostics(settings, clock, this.secrets, this.trace);
    const { recorder } = this.diagnostics;
    this.access = new Access(settings, clock, this.secrets, this.notify, () => this.sessions.restart(), recorder);
    if (!playback) this.access.keepLoginAlive();
    const factory: SessionFactory = {
      open: async (signal, link) => {
        if (playback) return playback.open();
        const stopListening = clock.freezes?.listen((ms) => this.woke(ms));
        if (stopListening) signal.addEventListener('abort', stopListening);
        return this.access.openSession(signal, link);
      },
      ending: () => this.market.closeFeeds(),
    };
    const sessions = (this.sessions = new Sessions(factory, this.health, clock));
    const { declaration, environment, stateDir, id } = settings;
    this.market = new MarketHub({
      declaration,
      environment,
      clock,
      sessions,
      link: () => this.health.link(),
      notify: this.notify,
      lossless: playback !== undefined,
      candleFolder: settings.volatile
        ? undefined
        : statePath(stateDir, `candles-${id}-${declaration.id}-${environment}`),
    });
  }

  get state(): ConnectionState {
    return this.health.state;
  }

  get halted(): boolean {
    return this.member.halt.reason !== null;
  }

  /** Keeps the connection open until the result is called. */
  open(): Release {
    return this.sessions.hold();
  }

  onState(listener: (state: ConnectionState) => void): Release {
    this.stateListeners.add(listener);
    return () => void this.stateListeners.delete(listener);
  }

  /** Only listens: it does not open the connection. */
  onControl(listener: ControlListener): Release {
    return this.control.listen(listener);
  }

  /** The present state as a control event, for a listener that came late. Null while the connection is not in use. */
  stateEvent(): Message<'control'> | null {
    const { state } = this;
    return state.name === 'idle' ? null : this.control.compose(state.name, ...this.control.describe(state));
  }

  /** The latest control events, oldest first, with no heartbeat or status. */
  recentEvents(): Control[] {
    return this.control.recentEvents();
  }

  subscribe<C extends Channel = Channel>(options: MarketOptions, listener: MarketListener<C>): MarketSubscription {
    const stale = (symbol: string, reason?: string): void =>
      listener.stale?.(symbol, reason && this.secrets.conceal(reason));
    return this.market.subscribe(options, { ...this.guarded(listener), stale });
  }

  /** The account's present state, then each change once. */
  watchAccount(options: AccountOptions, listener: AccountListener): Release {
    const message: AccountListener['message'] = (event) =>
      listener.message(this.secrets.concealIn(event) as typeof event);
    return this.member.watch(
      options,
      this.guarded({ message, error: (error: TickwireError) => listener.error(error) }),
    );
  }

  /** Hears of each change, and does not count as a delivery of it. */
  observeAccount(observer: (event: AccountEvent) => void): Release {
    return this.member.observe(observer);
  }

  /** The `by` that the order was placed with. */
  placedBy(clientOrderId: string): string | undefined {
    return this.member.account.journal.ledger.placedBy(clientOrderId);
  }

  /** What is known of the account now. Null if nothing uses it: asking opens no file and no socket. */
  overview(): AccountOverview | null {
    const known = this.openedMember?.account.queries.overview();
    return known ? (this.secrets.concealIn({ halted: this.halted, ...known }) as AccountOverview) : null;
  }

  /** From memory, like the overview. */
  openTrades(): OpenTrade[] {
    return this.openedMember?.account.queries.openTrades() ?? [];
  }

  /** Takes up the brackets of an earlier run, though no node may use the account. Call it once, at the start. */
  resumeExits(): void {
    if (this.closing) return;
    const { hasStoredBrackets, warnOfNeglectedBrackets } = loadStoredBrackets();
    warnOfNeglectedBrackets(this.settings, this.notify);
    this.orphans.lookSoon();
    if (hasStoredBrackets(this.settings)) this.member.resumeExits();
  }

  /** The symbols of the open brackets that `adopt` would take over. */
  get adoptable(): string[] {
    return this.startedOrphans?.symbols ?? [];
  }

  /** Logs in and loads the account ahead of the first order, until the result is called. */
  prepareOrders(): Release {
    return this.member.prepare();
  }

  /** Fails with `denied`, `rejected`, `unknown` or `unsupported`, as do the other order calls. `by` names the caller. */
  act<A extends OrderAnswer | BracketAnswer = OrderAnswer | BracketAnswer>(
    action: Exclude<OrderAction, 'cancelAll'>,
    request: unknown,
    by?: string,
  ): Promise<A> {
    return this.ordering((actions) =>
      // Limits that cannot be read never stop a cancel.
      action === 'cancel'
        ? actions.cancel(request)
        : actions[action](request, { limits: this.member.limits, marks: { by } }),
    ) as Promise<A>;
  }

  place(request: unknown): Promise<OrderAnswer> {
    return this.act('place', request);
  }

  check(request: unknown): Promise<OrderAnswer> {
    return this.act('check', request);
  }

  cancel<A extends OrderAnswer | BracketAnswer = OrderAnswer>(request: unknown): Promise<A> {
    return this.act('cancel', request);
  }

  amend<A extends OrderAnswer | BracketAnswer = OrderAnswer>(request: unknown): Promise<A> {
    return this.act('amend', request);
  }

  closePosition(request: unknown): Promise<OrderAnswer> {
    return this.act('close', request);
  }

  protect(request: unknown): Promise<BracketAnswer> {
    return this.act('protect', request);
  }

  cancelAll(request: unknown): Promise<Order[]> {
    return this.ordering((actions) => actions.cancelAll(request));
  }

  query(name: string, args: unknown = {}): Promise<unknown> {
    return this.concealing(async () => {
      const { declaration } = this.settings;
      const query = readChoice(name, 'query', QUERIES);
      if (!declaration.queries.includes(query)) {
        throw new TickwireError('unsupported', `${declaration.label} has no ${query} query.`);
      }
      const fields = readObject(args, 'The arguments');
      const ask = async (asked: AccountQuery): Promise<unknown> =>
        (await this.member.opened()).queries.ask(asked, fields);
      // Its rows hold no words of the venue, and can be too many to search.
      if (query === 'trades') return ask(query);
      if (!isMarketQuery(query)) return this.secrets.concealIn(await ask(query));
      const context = { declaration, market: this.market };
      const answer = await this.sessions.use((session) => MARKET_QUERIES[query](session, fields, context));
      return query === 'native' ? this.secrets.concealIn(answer) : answer;
    });
  }

  /** Lends the session, to download history. */
  useSession<T>(work: (session: VenueSession) => Promise<T>): Promise<T> {
    return this.concealing(() => this.sessions.use(work));
  }

  /** Lends the session to a portfolio, for prices and equity. */
  valuing<T>(work: (session: Pick<VenueSession, 'resolve' | 'quote' | keyof Valuation>) => Promise<T>): Promise<T> {
    return this.useSession(work);
  }

  /** Logs in and reads what the venue says of the login. It makes no order call. */
  diagnose(): Promise<Diagnosis> {
    return this.useSession((session) => session.diagnose());
  }

  /** Writes versions, settings, recent events and any trace to a file, and resolves with its path. It dials nothing. */
  async saveDiagnostics(): Promise<string> {
    const file = await this.diagnostics.save(this.state.name, this.recentEvents());
    const lack = this.trace ? '' : ' It holds no traffic, since "trace" is off in the connection.';
    this.notify('notice', `The diagnostics are in ${file}.${lack}`, { detail: { file } });
    return file;
  }

  /** What a rehearsal with orders would trade, for a `RehearsalRequest`. It places nothing. */
  previewRehearsal(request: unknown = {}): Promise<RehearsalPreview> {
    return this.concealing(() => this.rehearsals.preview(request));
  }

  /** Fails if the `RehearsalRequest` is refused. Otherwise the steps have begun, and `finished` never rejects. */
  startRehearsal(request: unknown = {}): Promise<{ finished: Promise<Rehearsal> }> {
    return this.concealing(() => this.rehearsals.start(request));
  }

  /** Tries the connection step by step, whatever its Trading. A failed step does not reject. */
  async rehearse(request: unknown = {}): Promise<Rehearsal> {
    return (await this.startRehearsal(request)).finished;
  }

  /** The running or last rehearsal. It opens no socket. */
  rehearsalOverview(): RehearsalOverview {
    return this.rehearsals.overview();
  }

  /** Records the traffic from now on, for the file of a rehearsal. */
  startReport(): ReportFile {
    return this.diagnostics.startReport();
  }

  /** The answer to `status` is a control event. Only `adopt` and `diagnostics` take time, and give a promise. */
  command(name: string): void | Promise<void> {
    switch (readChoice(name, 'action', COMMANDS)) {
      case 'connect':
        this.access.retry();
        this.sessions.connect();
        return this.market.revive();
      case 'disconnect':
        return this.sessions.disconnect();
      case 'halt':
        return this.member.changeHalt(true);
      case 'unhalt':
        return this.member.changeHalt(false);
      case 'release':
        return this.member.account.actions.release();
      case 'resume':
        this.member.account.actions.releaseOrders();
        return this.member.changeHalt(false);
      case 'resetPaper':
        return this.member.account.actions.resetPaper();
      case 'adopt': {
        const adoption = this.adoptions.then(() => this.concealing(() => this.adopt()));
        this.adoptions = adoption.catch(() => undefined);
        return adoption;
      }
      case 'diagnostics':
        return this.saveDiagnostics().then(() => undefined);
      default:
        throw new TickwireError('unsupported', `There is no action ${name}.`);
      case 'status': {
        const { state, settings } = this;
        const { orders, unknownOrders } = this.member.account.queries.overview();
        const detail = {
          state: state.name,
          trading: settings.trading,
          halted: this.halted,
          openOrders: orders.length,
          unknownOrders: unknownOrders.map(({ clientOrderId }) => clientOrderId),
        };
        return this.control.emit('status', this.control.describe(state)[0], { detail });
      }
    }
  }

  /** Works at any moment, and leaves no socket or timer. It cancels no order. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.control.close();
    this.stateListeners.clear();
    this.startedOrphans?.close();
    await Promise.all([this.openedMember?.close(), this.sessions.close(), this.market.close()]);
    await this.access.close();
  }

  private async adopt(): Promise<void> {
    const found = this.orphans.find();
    if (found.length === 0)
      throw new TickwireError(
        'config',
        'There is nothing to adopt: no stopped connection has left open brackets on this account.',
      );
    const failures: unknown[] = [];
    for (const orphan of found) {
      await this.member.adopt(orphan).then(
        () => this.orphans.forget(orphan),
        (error: unknown) => failures.push(error),
      );
    }
    if (failures.length > 0) throw toTickwireError(failures[0], 'config');
  }

  private get orphans(): Orphans {
    if (this.closing) throw closedError();
    return (this.startedOrphans ??= new (loadOrphans().Orphans)(this.settings, this.clock, this.notify));
  }

  /** Made on first use: a connection that only streams prices opens no file. */
  private get member(): AccountMember {
    if (this.openedMember) return this.openedMember;
    if (this.closing) throw closedError();
    const { settings, clock, sessions, market, notify } = this;
    const { AccountMember } = loadAccountMember();
    return (this.openedMember = new AccountMember({
      settings,
      clock,
      sessions,
      market,
      notify,
      link: () => this.health.link(),
      trouble: () =>
        this.state.name === 'connected'
          ? 'The venue is slow, or its rate limit is used up.'
          : this.control.describe(this.state)[0],
      conceal: (text) => this.secrets.conceal(text),
    }));
  }

  private readonly notify: Notify = (event, message, extra) => this.control.emit(event, message, extra);

  /** The sockets drop themselves. */
  private woke(frozenMs: number): void {
    this.market.outdate();
    const message = `${frozenWords(frozenMs)} Prices from before are not used, and the venue is dialled again.`;
    this.notify('notice', message, { detail: { frozenMs: Math.round(frozenMs) } });
  }

  private stateChanged(state: ConnectionState, news: boolean): void {
    if (state.name === 'disconnected' && state.error) this.secrets.concealError(state.error);
    this.stopHeartbeats?.();
    const beat = (): void => this.control.emit('heartbeat', this.control.describe(state)[0]);
    const beating = state.name === 'connected' && !this.playback;
    this.stopHeartbeats = beating ? every(this.clock, HEARTBEAT_MS, beat) : undefined;
    for (const listener of [...this.stateListeners]) listener(state);
    if (news) this.control.announce(state);
  }

  private guarded<L extends { message(message: never): void; error(error: TickwireError): void }>(listener: L): L {
    return {
      ...listener,
      message: listener.message.bind(listener),
      error: (error: TickwireError) => listener.error(this.secrets.concealError(error)),
    };
  }

  /** A failure that has no order code yet has sent nothing. */
  private ordering<T>(work: (actions: Actions) => Promise<T>): Promise<T> {
    return this.concealing(async () => {
      const { actions } = await this.member.readyForOrders();
      try {
        return this.secrets.concealIn(await work(actions)) as T;
      } catch (thrown) {
        const error = toTickwireError(thrown);
        throw error.code === 'rejected' || error.code === 'unknown' ? error : denial(error);
      }
    });
  }

  private async concealing<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.secrets.concealError(error);
    }
  }
}
