import type { AccountEvent } from '../account/deliveries';
import type { AccountOptions } from '../account/options';
import type { AccountListener } from '../account/watcher';
import type { MarketOptions } from '../market/options';
import type { MarketSubscription } from '../market/subscription';
import type { MarketListener } from '../market/tap';
import { closedError, systemClock, type Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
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
import type { Diagnosis, Playback, VenueSession } from '../model/venue';
import { overviewOf } from '../rehearsal/overview';
import type { Rehearsals } from '../rehearsal/rehearsals';
import type { Rehearsal, RehearsalOverview, RehearsalPreview } from '../rehearsal/types';
import type { ReportFile } from '../rehearsal/report-file';
import type { AccountMember } from '../trading/account-member';
import type { Actions } from '../trading/actions';
import type { BracketAnswer, OrderAnswer } from '../trading/answers';
import { denial } from '../trading/execution/deadline';
import type { AccountQuery } from '../trading/queries';
import { runCommand } from './commands';
import type { ControlListener } from './control';
import type { ConnectionState } from './health';
import { Line } from './line';
import { loadAccountMember, loadRehearsals } from './loaders';
import { isMarketQuery, MARKET_QUERIES } from './queries';
import { readSettings, type ConnectionConfig, type Settings } from './settings';
import { Upkeep } from './upkeep';

/** One account at one venue. It connects on first use, and all who use it share its sockets. */
export class Connection {
  readonly settings: Settings;
  private readonly line: Line;
  private readonly upkeep: Upkeep;
  private readonly isStandIn: boolean;
  private openedMember: AccountMember | undefined;
  private startedRehearsals: Rehearsals | undefined;
  private closing: Promise<void> | undefined;

  /** Throws `config` for settings that cannot be read. A stand-in borrows the `line` of another, and so its login. */
  constructor(config: ConnectionConfig, playback?: Playback, line?: Line) {
    const read = readSettings(config);
    this.settings = playback ? { ...read, declaration: playback.declaration } : read;
    this.line = line ?? new Line(this.settings, config.clock ?? systemClock, playback);
    this.upkeep = new Upkeep(this.settings, this.line, {
      member: () => this.member,
      cleanUp: () => this.rehearsals.recover(),
    });
    this.isStandIn = line !== undefined;
  }

  get state(): ConnectionState {
    return this.line.health.state;
  }

  get halted(): boolean {
    return this.member.halt.reason !== null;
  }

  /** How many reports of orders the venue has sent unasked, since the account was opened. */
  get orderEventCount(): number {
    return this.openedMember?.account.parts.account.orderEvents ?? 0;
  }

  /** Keeps the connection open until the result is called. */
  open(): Release {
    return this.line.sessions.hold();
  }

  onState(listener: (state: ConnectionState) => void): Release {
    return this.line.onState(listener);
  }

  /** Only listens: it does not open the connection. */
  onControl(listener: ControlListener): Release {
    return this.line.control.listen(listener);
  }

  /** The present state as a control event, for a listener that came late. Null while the connection is not in use. */
  stateEvent(): Message<'control'> | null {
    const { state } = this;
    return state.name === 'idle' ? null : this.line.control.compose(state.name, ...this.line.control.describe(state));
  }

  /** The latest control events, oldest first, with no heartbeat or status. */
  recentEvents(): Control[] {
    return this.line.control.recentEvents();
  }

  subscribe<C extends Channel = Channel>(options: MarketOptions, listener: MarketListener<C>): MarketSubscription {
    const stale = (symbol: string, reason?: string): void =>
      listener.stale?.(symbol, reason && this.line.secrets.conceal(reason));
    return this.line.market.subscribe(options, { ...this.guarded(listener), stale });
  }

  /** The account's present state, then each change once. */
  watchAccount(options: AccountOptions, listener: AccountListener): Release {
    const message: AccountListener['message'] = (event) =>
      listener.message(this.line.secrets.concealIn(event) as typeof event);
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
    return known ? (this.line.secrets.concealIn({ halted: this.halted, ...known }) as AccountOverview) : null;
  }

  /** From memory, like the overview. */
  openTrades(): OpenTrade[] {
    return this.openedMember?.account.queries.openTrades() ?? [];
  }

  /** Takes up the brackets of an earlier run, though no node may use the account. Call it once, at the start. */
  resumeExits(): void {
    if (this.closing) return;
    this.upkeep.resume();
  }

  /** The symbols of the open brackets that `adopt` would take over. */
  get adoptable(): string[] {
    return this.upkeep.adoptable;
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
      if (!isMarketQuery(query)) return this.line.secrets.concealIn(await ask(query));
      const context = { declaration, market: this.line.market };
      const answer = await this.line.sessions.use((session) => MARKET_QUERIES[query](session, fields, context));
      return query === 'native' ? this.line.secrets.concealIn(answer) : answer;
    });
  }

  /** Lends the session, to download history. */
  useSession<T>(work: (session: VenueSession) => Promise<T>): Promise<T> {
    return this.concealing(() => this.line.sessions.use(work));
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
    const file = await this.line.diagnostics.save(this.state.name, this.recentEvents());
    const lack = this.line.trace ? '' : ' It holds no traffic, since "trace" is off in the connection.';
    this.line.notify('notice', `The diagnostics are in ${file}.${lack}`, { detail: { file } });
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
    return overviewOf(this.settings, this.line.rehearsed);
  }

  /** Records the traffic from now on, for the file of a rehearsal. */
  startReport(): ReportFile {
    return this.line.diagnostics.startReport();
  }

  /** The answer to `status` is a control event. Only `adopt`, `diagnostics` and `rehearse` take time, and give a promise. */
  command(name: string): void | Promise<void> {
    const action = readChoice(name, 'action', COMMANDS);
    if (action === 'rehearse') return this.rehearse().then(() => undefined);
    if (action === 'diagnostics') return this.saveDiagnostics().then(() => undefined);
    if (action === 'adopt') return this.concealing(() => this.upkeep.adopt());
    if (action === 'release') this.startedRehearsals?.release();
    runCommand(action, this.line, this.settings, () => this.member);
  }

  /** Works at any moment, and leaves no socket or timer. It cancels no order. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    if (this.isStandIn) return this.openedMember?.close();
    if (this.startedRehearsals) await this.startedRehearsals.windUp();
    this.upkeep.close();
    await this.line.close(() => Promise.all([this.startedRehearsals?.close(), this.openedMember?.close()]));
  }

  private get rehearsals(): Rehearsals {
    if (this.closing) throw closedError();
    const { line, settings } = this;
    const standIn = (trading: string): Connection => new Connection({ ...settings.config, trading }, undefined, line);
    return (this.startedRehearsals ??= new (loadRehearsals().Rehearsals)(this, line, standIn));
  }

  /** Made on first use: a connection that only streams prices opens no file. */
  private get member(): AccountMember {
    if (this.openedMember) return this.openedMember;
    if (this.closing) throw closedError();
    const { settings } = this;
    const { clock, sessions, market, notify } = this.line;
    const { AccountMember } = loadAccountMember();
    return (this.openedMember = new AccountMember({
      settings,
      clock,
      sessions,
      market,
      notify,
      link: () => this.line.health.link(),
      trouble: () =>
        this.state.name === 'connected'
          ? 'The venue is slow, or its rate limit is used up.'
          : this.line.control.describe(this.state)[0],
      conceal: (text) => this.line.secrets.conceal(text),
    }));
  }

  private guarded<L extends { message(message: never): void; error(error: TickwireError): void }>(listener: L): L {
    return {
      ...listener,
      message: listener.message.bind(listener),
      error: (error: TickwireError) => listener.error(this.line.secrets.concealError(error)),
    };
  }

  /** A failure that has no order code yet has sent nothing. */
  private ordering<T>(work: (actions: Actions) => Promise<T>): Promise<T> {
    return this.concealing(async () => {
      const { actions } = await this.member.readyForOrders();
      try {
        return this.line.secrets.concealIn(await work(actions)) as T;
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
      throw this.line.secrets.concealError(error);
    }
  }
}
