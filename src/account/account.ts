import type { AccountSink, BalanceReport, Broker, PositionReport } from '../model/broker';
import type { Clock, Release } from '../model/clock';
import type { VenueDeclaration } from '../model/declaration';
import { toTickwireError, type TickwireError } from '../model/errors';
import type { Link, Notify, SessionAccess, VenueSession } from '../model/venue';
import type { AccountEvents } from './account-events';
import type { BrokerSession, ReportIntake } from './broker-session';
import { catchUp, failureOf } from './catch-up';
import { Follower } from './follower';
import { BALANCES, Inventory, POSITIONS } from './holdings';
import type { TrackedOrder } from './order-state';
import type { OrderTable } from './order-table';
import { Reconciler, type Shortfall } from './reconciler';
import type { RunStart } from './run-start';
import { Waiters } from './waiters';

/** A dead socket is noticed late, so a gap is taken to have begun this much earlier. */
const UNNOTICED_GAP_MS = 5 * 60_000;
/** Without client ids, a lost order could be mistaken for one that finished this shortly before the start. */
const LOOKALIKE_MS = 10_000;
const DOUBT_MS = 1000;

export interface AccountContext {
  declaration: VenueDeclaration;
  clock: Clock;
  sessions: SessionAccess;
  link: (name: string) => Link;
  notify: Notify;
  brokerOf(session: VenueSession): Broker;
  orders: OrderTable;
  reports: ReportIntake;
  events: Pick<AccountEvents, 'balance' | 'position'>;
  runStart: RunStart;
  /** False where no event can be lost, as in a backtest. */
  audited: boolean;
}

/** Work of the layers above that belongs to each reconciliation. None of it may reject. */
export interface ReconciliationPart {
  /** Runs before the orders are listed. */
  before?(venue: BrokerSession): Promise<void>;
  /** Runs before the account counts as connected. */
  after?(venue: BrokerSession): Promise<void>;
  /** Whether it needs the check that runs every few minutes. */
  needsAudit?(): boolean;
}

/** One account's orders, fills, positions and balances, kept current for as long as anything holds it. */
export class Account {
  readonly balances: Inventory<BalanceReport>;
  readonly positions: Inventory<PositionReport>;
  readonly changes: Waiters;
  /** Absent while no session is open for it. */
  venue: BrokerSession | undefined;
  /** The present session has been through a reconciliation, or tried one. */
  loaded = false;
  /** Why its events have stopped, or never started. */
  outage: TickwireError | undefined;
  /** How many reports of orders have come as events, and not as answers. */
  orderEvents = 0;
  private readonly follower: Follower;
  private readonly parts: ReconciliationPart[] = [];
  private reconciler: Reconciler | undefined;
  /** On the `elapsed` clock; `start` for the gap since the last run. */
  private gapSince: number | 'start' | undefined = 'start';
  /** Unlike `gapSince`, it stays set until the reconciliation of the gap has worked. */
  private hasGap = true;
  private holders = 0;
  private releaseSessions: Release | undefined;
  private cancelDoubt: Release | undefined;

  constructor(private readonly context: AccountContext) {
    const { clock, orders, reports, events } = context;
    this.changes = new Waiters(clock);
    this.follower = new Follower({ clock, orders, reports, venue: () => (context.audited ? this.venue : undefined) });
    const doubt = (): void => this.reloadHoldingsSoon();
    this.balances = new Inventory(BALANCES, (report) => this.holdingChanged(() => events.balance(report)), doubt);
    this.positions = new Inventory(POSITIONS, (report) => this.holdingChanged(() => events.position(report)), doubt);
    orders.listen({ order: (order) => this.orderChanged(order), fill: (order) => this.orderChanged(order) });
  }

  get isCurrent(): boolean {
    return this.reconciler?.isCurrent ?? false;
  }

  /** The venue's time up to which nothing can have been missed. Undefined while a gap is open. */
  get heardUntil(): number | undefined {
    const { runStart, clock } = this.context;
    return this.hasGap ? undefined : Math.max(runStart.time, runStart.timeOf(clock.elapsed() - UNNOTICED_GAP_MS));
  }

  reconcileWith(part: ReconciliationPart): void {
    this.parts.push(part);
  }

  /** For when orders have come into the table that the last reconciliation did not know. */
  reconcileAgain(): void {
    if (this.isCurrent) this.reconciler?.online();
  }

  hold(): Release {
    let held = true;
    if (this.holders++ === 0) {
      this.context.runStart.takeIntoUse();
      this.releaseSessions = this.context.sessions.each((session) => this.attach(session));
    }
    return () => {
      if (held && --this.holders === 0) this.releaseSessions?.();
      held = false;
    };
  }

  loadBalances({ broker }: BrokerSession): Promise<BalanceReport[]> {
    return this.balances.load(
      () => broker.balances(),
      () => this.context.clock.now(),
    );
  }

  loadPositions({ broker }: BrokerSession): Promise<PositionReport[]> {
    return this.positions.load(
      () => broker.positions(),
      () => this.context.clock.now(),
    );
  }

  close(): void {
    this.holders = Infinity;
    this.releaseSessions?.();
    this.changes.close();
  }

  private attach(session: VenueSession): Release {
    const { clock, notify, orders } = this.context;
    const venue = { session, broker: this.context.brokerOf(session) };
    const reconciler = new Reconciler({
      clock,
      notify,
      audited: this.context.audited,
      link: this.context.link('account'),
      pass: () => this.reconcile(venue),
      passed: () => this.passed(),
      needsAudit: () => orders.unfinished().length > 0 || this.parts.some((part) => part.needsAudit?.()),
    });
    this.venue = venue;
    this.reconciler = reconciler;
    const sink = this.sinkFor(venue, reconciler);
    let unwatch: Release | undefined;
    try {
      unwatch = venue.broker.watch(sink);
    } catch (error) {
      sink.offline(toTickwireError(error, 'config'));
    }
    this.changes.changed();
    return () => {
      this.noteGap();
      this.venue = undefined;
      this.reconciler = undefined;
      this.loaded = false;
      this.outage = undefined;
      this.follower.stop();
      this.cancelDoubt?.();
      this.cancelDoubt = undefined;
      unwatch?.();
      reconciler.close();
      this.changes.changed();
    };
  }

  private sinkFor(venue: BrokerSession, reconciler: Reconciler): AccountSink {
    const { reports } = this.context;
    const ifAttached =
      <A extends unknown[]>(run: (...args: A) => void) =>
      (...args: A): void =>
        this.venue === venue ? run(...args) : undefined;
    return {
      online: ifAttached(() => {
        this.interrupted(undefined);
        reconciler.online();
      }),
      offline: ifAttached((error) => {
        reconciler.offline(error);
        this.interrupted(error);
      }),
      order: ifAttached((report) => {
        this.orderEvents++;
        reports.order(report, 'event');
      }),
      fill: ifAttached((report) => reports.fill(report, 'event')),
      position: ifAttached((report) => this.positions.takeEvent(report)),
      balance: ifAttached((report) => this.balances.takeEvent(report)),
      changeRefused: ifAttached((symbol, id, error) => this.changeRefused(symbol, id, error)),
    };
  }

  private changeRefused(symbol: string, id: string, error: TickwireError): void {
    const order = this.context.orders.find(symbol, id);
    if (order) order.refusal = error;
    this.context.notify('notice', `A change of the order ${id} was refused. ${error.message}`, { symbol });
    this.changes.changed();
  }

  private interrupted(outage: TickwireError | undefined): void {
    this.outage = outage;
    this.noteGap();
    this.changes.changed();
  }

  private noteGap(): void {
    const { runStart, clock, orders } = this.context;
    this.hasGap = true;
    orders.noteGap();
    if (runStart.loaded) this.gapSince ??= clock.elapsed() - UNNOTICED_GAP_MS;
  }

  /** From when orders that were placed elsewhere must be listed, on the venue's clock. */
  private startOf(gap: number | 'start' | undefined): number | undefined {
    const { runStart, declaration } = this.context;
    if (gap !== 'start') return gap === undefined ? undefined : Math.max(runStart.time, runStart.timeOf(gap));
    const lookalikesFrom = declaration.clientOrderIds ? undefined : runStart.time - LOOKALIKE_MS;
    const starts = [runStart.resumesFrom, runStart.leftOffAt, lookalikesFrom].filter((time) => time !== undefined);
    return starts.length > 0 ? Math.min(runStart.time, ...starts) : undefined;
  }

  private async reconcile(venue: BrokerSession): Promise<Shortfall> {
    const { orders, reports } = this.context;
    const gap = this.gapSince;
    this.gapSince = undefined;
    const bringUpOrders = async (): Promise<Shortfall> => {
      for (const part of this.parts) await part.before?.(venue);
      return catchUp({ orders, reports, follower: this.follower }, venue, this.startOf(gap));
    };
    const [shortfall, side] = await Promise.all([bringUpOrders(), failureOf(this.loadHoldings(venue))]);
    if (shortfall.vital ?? shortfall.side) this.gapSince = gap ?? this.gapSince;
    else if (this.venue === venue && this.gapSince === undefined) this.hasGap = this.outage !== undefined;
    for (const part of this.parts) await part.after?.(venue);
    return { ...shortfall, side: shortfall.side ?? side };
  }

  private passed(): void {
    this.loaded = true;
    this.context.runStart.markLoaded();
    this.changes.changedSoon();
  }

  private async loadHoldings(venue: BrokerSession): Promise<void> {
    const loads: Promise<unknown>[] = [this.loadBalances(venue)];
    if (this.context.declaration.accountKinds.includes('position')) loads.push(this.loadPositions(venue));
    const failure = (await Promise.allSettled(loads)).find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  private reloadHoldingsSoon(): void {
    const { venue } = this;
    if (!venue) return;
    this.cancelDoubt ??= this.context.clock.after(DOUBT_MS, () => {
      this.cancelDoubt = undefined;
      void failureOf(this.loadHoldings(venue));
    });
  }

  private holdingChanged(tell: () => void): void {
    tell();
    this.changes.changedSoon();
  }

  /** Waits until the reports that came together have all been merged. */
  private orderChanged(order: TrackedOrder): void {
    queueMicrotask(() => this.follower.consider(order));
    this.changes.changedSoon();
  }
}
