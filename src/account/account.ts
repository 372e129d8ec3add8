import type { AccountSink, BalanceReport, Broker, PositionReport } from '../model/broker';
import type { Clock, Release } from '../model/clock';
import type { VenueDeclaration } from '../model/declaration';
import { toTickwireError } from '../model/errors';
import type { Link, Notify, SessionAccess, VenueSession } from '../model/venue';
import { catchUp, failureOf } from './catch-up';
import { toFill, type FillState, type FillTally } from './fills';
import { Follower } from './follower';
import { BALANCES, Holdings, POSITIONS, toBalance, toPosition } from './holdings';
import type { Line, ReportIntake } from './line';
import { toOrder, type OrderState, type TrackedOrder } from './order-state';
import { OrderTable } from './order-table';
import { Outbox } from './outbox';
import { Reconciler, type Shortfall } from './reconciler';
import { Watcher, type AccountEvent, type AccountListener, type AccountOptions } from './watcher';

/** A dead socket is noticed late, so a gap is taken to have begun this much earlier. */
const UNNOTICED_GAP_MS = 5 * 60_000;
/** Without client ids, a lost order could be mistaken for one that finished this shortly before the start. */
const LOOKALIKE_MS = 10_000;
const DOUBT_MS = 1000;

/** What the journal must hold for a change not to be told again. */
export type AccountNote =
  | { event: 'order'; order: OrderState; tally?: FillTally }
  | ({ event: 'fill'; fill: FillState } & Pick<FillTally, 'counted' | 'cost' | 'fees'>);

export interface AccountContext {
  declaration: VenueDeclaration;
  environment: string;
  paper: boolean;
  clock: Clock;
  sessions: SessionAccess;
  link: (name: string) => Link;
  notify: Notify;
  brokerOf(session: VenueSession): Broker;
  intake: ReportIntake;
  record(notes: AccountNote[]): void;
  /** Looks for orders whose outcome is unknown. It never rejects. */
  search(): Promise<void>;
  changed(): void;
}

/** One account's orders, fills, positions and balances, kept current for as long as anything holds it. */
export class Account {
  readonly orders: OrderTable;
  readonly balances: Holdings<BalanceReport>;
  readonly positions: Holdings<PositionReport>;
  readonly follower: Follower;
  readonly outbox: Outbox<AccountNote>;
  readonly startedAt: number;
  /** Absent while no session is open for it. */
  line: Line | undefined;
  /** The present session has been through a reconciliation, or tried one. */
  loaded = false;
  /** The same, for any session. */
  everLoaded = false;
  /** Its events have stopped, or never started. */
  unreachable = false;
  private reconciler: Reconciler | undefined;
  private gapSince: number | undefined;
  private holders = 0;
  private releaseSessions: Release | undefined;
  private cancelDoubt: Release | undefined;

  constructor(private readonly context: AccountContext) {
    const { declaration, paper, clock, intake } = context;
    this.startedAt = clock.now();
    if (!declaration.clientOrderIds) this.gapSince = this.startedAt - LOOKALIKE_MS;
    this.outbox = new Outbox({ clock, snapshot: () => this.snapshot(), record: (notes) => context.record(notes) });
    this.orders = new OrderTable(!paper && declaration.fills === 'derived', clock, {
      order: (order, news) => this.orderChanged(order, news),
      fill: (order, fill, raw) => this.filled(order, fill, raw),
    });
    this.follower = new Follower({ clock, orders: this.orders, intake, line: () => this.line });
    const doubt = (): void => this.reloadHoldingsSoon();
    this.balances = new Holdings(BALANCES, (report) => this.outbox.add(undefined, this.balanceEvent(report)), doubt);
    this.positions = new Holdings(POSITIONS, (report) => this.outbox.add(undefined, this.positionEvent(report)), doubt);
  }

  get isCurrent(): boolean {
    return this.reconciler?.isCurrent ?? false;
  }

  hold(): Release {
    let held = true;
    if (this.holders++ === 0) this.releaseSessions = this.context.sessions.each((session) => this.attach(session));
    return () => {
      if (held && --this.holders === 0) this.releaseSessions?.();
      held = false;
    };
  }

  watch(options: AccountOptions, listener: AccountListener): Release {
    const { declaration, environment } = this.context;
    const watcher = new Watcher(options, listener, { venue: declaration.id, environment });
    this.outbox.join(watcher);
    const release = this.hold();
    // The nodes of one deploy all join before the first of them is served.
    setImmediate(() => this.admit(watcher));
    return () => {
      this.outbox.leave(watcher);
      release();
    };
  }

  loadBalances({ broker }: Line): Promise<BalanceReport[]> {
    return this.balances.load(
      () => broker.balances(),
      () => this.context.clock.now(),
    );
  }

  loadPositions({ broker }: Line): Promise<PositionReport[]> {
    return this.positions.load(
      () => broker.positions(),
      () => this.context.clock.now(),
    );
  }

  close(): void {
    this.outbox.close();
    this.holders = Infinity;
    this.releaseSessions?.();
  }

  private admit(watcher: Watcher): void {
    if (this.loaded && this.line) void watcher.resolve(this.line.session).then(() => this.outbox.admit(watcher));
  }

  private attach(session: VenueSession): Release {
    const { clock, notify, intake } = this.context;
    const line = (this.line = { session, broker: this.context.brokerOf(session) });
    const reconciler = (this.reconciler = new Reconciler({
      clock,
      notify,
      link: this.context.link('account'),
      pass: () => this.reconcile(line),
      passed: () => this.passed(),
      hasLiveOrders: () => this.orders.unfinished().length > 0,
    }));
    const ifAttached =
      <A extends unknown[]>(run: (...args: A) => void) =>
      (...args: A): void =>
        this.line === line ? run(...args) : undefined;
    const sink: AccountSink = {
      online: ifAttached(() => {
        this.interrupted(false);
        reconciler.online();
      }),
      offline: ifAttached((error) => {
        this.interrupted(true);
        reconciler.offline(error);
      }),
      order: ifAttached((report) => intake.order(report, 'event')),
      fill: ifAttached((report) => intake.fill(report, 'event')),
      changeRefused: ifAttached((symbol, _orderId, { message }) => notify('notice', message, { symbol })),
      position: ifAttached((report) => this.positions.takeEvent(report)),
      balance: ifAttached((report) => this.balances.takeEvent(report)),
    };
    let unwatch: Release | undefined;
    try {
      unwatch = line.broker.watch(sink);
    } catch (error) {
      reconciler.offline(toTickwireError(error, 'config'));
    }
    return () => {
      this.noteGap();
      this.line = this.reconciler = undefined;
      this.loaded = this.unreachable = false;
      this.follower.stop();
      this.cancelDoubt?.();
      this.cancelDoubt = undefined;
      unwatch?.();
      reconciler.close();
    };
  }

  private interrupted(unreachable: boolean): void {
    this.unreachable = unreachable;
    this.noteGap();
    this.context.changed();
  }

  private noteGap(): void {
    if (this.everLoaded) this.gapSince ??= Math.max(this.startedAt, this.context.clock.now() - UNNOTICED_GAP_MS);
  }

  private async reconcile(line: Line): Promise<Shortfall> {
    const since = this.gapSince;
    this.gapSince = undefined;
    const watchers = this.outbox.listening.map((watcher) => watcher.resolve(line.session));
    const parts = { orders: this.orders, intake: this.context.intake, follower: this.follower };
    const orders = this.context.search().then(() => catchUp(parts, line, since));
    const [shortfall, side] = await Promise.all([orders, failureOf(this.loadHoldings(line)), ...watchers]);
    if (since !== undefined && (shortfall.vital ?? shortfall.side))
      this.gapSince = Math.min(since, this.gapSince ?? since);
    return { ...shortfall, side: shortfall.side ?? side };
  }

  private passed(): void {
    this.loaded = this.everLoaded = true;
    for (const watcher of this.outbox.listening) this.admit(watcher);
    this.context.changed();
  }

  private async loadHoldings(line: Line): Promise<void> {
    const { accountKinds } = this.context.declaration;
    const loads = [this.loadBalances(line), ...(accountKinds.includes('position') ? [this.loadPositions(line)] : [])];
    const failure = (await Promise.allSettled(loads)).find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  private reloadHoldingsSoon(): void {
    const { line } = this;
    if (!line) return;
    this.cancelDoubt ??= this.context.clock.after(DOUBT_MS, () => {
      this.cancelDoubt = undefined;
      void failureOf(this.loadHoldings(line));
    });
  }

  private orderChanged(order: TrackedOrder, news: boolean): void {
    // Fill notes carry the tally forward; it is written whole only where it changed in another way.
    const whole = !news || order.tally.unnamed !== undefined;
    const tally = whole ? { ...order.tally, ids: [...order.tally.ids] } : undefined;
    const note = order.journaled ? ({ event: 'order', order: order.state, tally } as const) : undefined;
    this.outbox.add(note, news ? this.orderEvent(order) : undefined);
    this.touched(order);
  }

  private filled(order: TrackedOrder, fill: FillState, raw: unknown): void {
    const { counted, cost, fees } = order.tally;
    const note = order.journaled ? ({ event: 'fill', fill, counted, cost, fees } as const) : undefined;
    this.outbox.add(note, { kind: 'fill', topic: fill.symbol, payload: toFill(fill, this.context.paper), raw });
    this.touched(order);
  }

  /** Waits until the reports that came together have all been merged. */
  private touched(order: TrackedOrder): void {
    queueMicrotask(() => {
      this.follower.consider(order);
      this.context.changed();
    });
  }

  private snapshot(): AccountEvent[] {
    return [
      ...this.orders.open().map((order) => this.orderEvent(order)),
      ...this.positions.current().map((report) => this.positionEvent(report)),
      ...this.balances.current().map((report) => this.balanceEvent(report)),
    ];
  }

  private orderEvent({ state, raw }: TrackedOrder): AccountEvent {
    return { kind: 'order', topic: state.symbol, payload: toOrder(state, this.context.paper), raw };
  }

  private positionEvent(report: PositionReport): AccountEvent {
    return { kind: 'position', topic: report.symbol, payload: toPosition(report, this.context.paper), raw: report.raw };
  }

  private balanceEvent(report: BalanceReport): AccountEvent {
    return { kind: 'balance', topic: report.asset, payload: toBalance(report, this.context.paper), raw: report.raw };
  }
}
