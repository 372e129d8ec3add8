import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import { partsOf } from '../../account/order-history';
import { isLive, orderKey, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import { within, type Clock } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Order } from '../../model/payloads';
import type { Journal } from '../journal/journal';
import { standsInForMarket, type Placement } from '../journal/placement';
import type { Cancels } from './cancel';
import type { UnderDeadline } from './deadline';
import type { ExecutionReports } from './execution-reports';
import type { OrderLookup, OrderName } from './lookup';
import { makeCall } from './order-call';
import type { PendingOrder } from './place';
import type { VenueAccess } from './venue-access';

const LIST_MS = 2000;

export interface CancelAllContext {
  underDeadline: UnderDeadline;
  access: VenueAccess;
  account: Pick<Account, 'changes' | 'isCurrent'>;
  pending: ReadonlySet<PendingOrder>;
  cancels: Cancels;
  lookup: OrderLookup;
  orders: OrderTable;
  journal: Journal;
  reports: ExecutionReports;
  clock: Clock;
}

/** One `cancelAll`. What is known goes at once; then come the orders that were in flight, or that only a list shows. */
export class CancelAll {
  private readonly targets = new Map<string, OrderName>();
  private readonly results: Promise<{ name?: OrderName; failure: TickwireError } | undefined>[] = [];
  private readonly inFlight: PendingOrder[];
  private readonly unsettled: Placement[];
  private readonly own: Set<string | undefined>;
  private instrument: Instrument | null = null;

  /** `hasExits` says whether that symbol, or with null any, has a bracket. A bracket's legs are left alone. */
  constructor(
    private readonly context: CancelAllContext,
    private readonly hasExits: (symbol: string | null) => boolean,
  ) {
    // Taken now, since orders that the flow sends after this call are not meant.
    this.inFlight = [...context.pending];
    this.unsettled = [...context.journal.ledger.unsettled];
    this.own = new Set([...context.orders.unfinished(), ...this.replacedInDoubt()].map(({ state }) => state.ref));
  }

  async run(symbol: string | null): Promise<Order[]> {
    const { underDeadline, access, account, cancels } = this.context;
    const venue = await underDeadline(async (deadline) => {
      const opened = await deadline.inTime(access.atOnce());
      this.instrument = symbol === null ? null : await deadline.inTime(opened.session.resolve(symbol));
      if (!account.isCurrent) await this.listOrGiveUp(opened);
      return opened;
    });
    for (const { placement } of this.inFlight) {
      // Or it would be tried again.
      if (placement && standsInForMarket(placement) && this.isMeant(placement)) cancels.want(placement);
    }
    const listed = !account.isCurrent;
    if (!(await this.cancelInOneCall(venue))) await this.cancelEach(this.takeTargets());

    await cancels.untilJournaled(this.inFlight);
    for (const { placement } of this.inFlight) if (placement) this.unsettled.push(placement);
    for (const placement of new Set(this.unsettled)) this.cancelUnnamed(placement);
    if (!listed) await this.list(venue).catch(() => undefined);
    await this.cancelEach(this.takeTargets());
    return this.conclude();
  }

  private list(venue: BrokerSession): Promise<unknown> {
    const { lookup, clock } = this.context;
    const late = (): Error => new Error('The venue did not list the open orders in time.');
    return within(clock, LIST_MS, lookup.refreshOpen(venue, this.instrument ?? undefined), late);
  }

  /** With no list and no events, "nothing to cancel" would be a guess. */
  private async listOrGiveUp(venue: BrokerSession): Promise<void> {
    const { account, orders, cancels } = this.context;
    await this.list(venue).catch((error: unknown) => {
      const unfound = this.unsettled.filter((placement) => this.isMeant(placement) && placement.outcome === 'unknown');
      for (const placement of unfound) cancels.want(placement);
      const hasTargets = orders.open().length > 0 || unfound.some(({ replaces }) => replaces);
      if (!account.isCurrent && !hasTargets) throw error;
    });
  }

  private isMeant({ symbol, ref }: Pick<OrderState, 'symbol' | 'ref'>): boolean {
    const isOnSymbol = symbol === (this.instrument?.symbol ?? symbol);
    return isOnSymbol && this.context.lookup.placementOf({ ref })?.exitOf === undefined;
  }

  /** An order whose replacement is in doubt is not open, but may stand for one that is. */
  private replacedInDoubt(): TrackedOrder[] {
    const { orders } = this.context;
    const amended = this.unsettled.flatMap(({ symbol, amends }) => (amends ? (orders.find(symbol, amends) ?? []) : []));
    return amended.filter(({ state }) => state.replacing);
  }

  private takeTargets(): OrderName[] {
    const { orders, lookup } = this.context;
    // An amendment may have replaced an earlier order since this call began.
    const isEarlier = (order: TrackedOrder): boolean =>
      partsOf(order).some(({ state: { ref } }) => ref === undefined || this.own.has(ref));
    const candidates = [...orders.open(), ...this.replacedInDoubt()];
    const states = candidates.filter(isEarlier).map(({ state }) => state);
    const taken = new Set([...this.targets.values()].map((name) => lookup.tracked(name)));
    const fresh = states.filter((state) => this.isMeant(state) && !taken.has(lookup.tracked(state)));
    const names = new Map(fresh.map((state) => [orderKey(state.symbol, state.id), state]));
    for (const [key, name] of names) this.targets.set(key, name);
    return [...names.values()];
  }

  private watch(work: Promise<unknown>, name?: OrderName): void {
    this.results.push(
      work.then(
        () => undefined,
        (error: unknown) => ({ name, failure: toTickwireError(error) }),
      ),
    );
  }

  /** False where the venue has no such call, or it would take exits along. */
  private async cancelInOneCall(venue: BrokerSession): Promise<boolean> {
    const { underDeadline, account, journal, reports, cancels } = this.context;
    const symbol = this.instrument?.symbol ?? null;
    const isReplacing = this.unsettled.some(({ replaces }) => replaces);
    if (!venue.broker.cancelAll || this.hasExits(symbol) || isReplacing) return false;
    await journal.awaitIds();
    return underDeadline(async (deadline) => {
      let known: OrderName[] = [];
      const failure = await makeCall(deadline, account.changes, {
        leaving: () => {
          if (this.hasExits(symbol)) throw new Error('A bracket has begun.');
          known = this.takeTargets();
          journal.note({ event: 'cancel', time: journal.now(), symbol: symbol ?? undefined });
        },
        send: async (attempt) => (await venue.broker.cancelAll?.(this.instrument, attempt)) ?? { orders: [] },
        observed: (reply) => {
          reports.reply(reply);
          for (const { symbol, id } of reply.orders) this.targets.set(orderKey(symbol, id), { symbol, id });
        },
        shown: () => false,
      });
      const sentAt = deadline.metAt;
      if (sentAt === undefined && (!failure || this.hasExits(symbol))) return false;
      if (failure && failure.code !== 'unknown') throw failure;
      for (const name of known) this.watch(cancels.confirm(venue, name, sentAt ?? 0, failure), name);
      return true;
    });
  }

  /** One after another, each under a deadline of its own, since a venue may allow one call a second. */
  private async cancelEach(names: readonly OrderName[]): Promise<void> {
    for (const name of names) {
      await new Promise<void>((next) => this.watch(this.context.cancels.cancelOrder(name, next).finally(next), name));
    }
  }

  private cancelUnnamed(placement: Placement): void {
    const { cancels } = this.context;
    if (!this.isMeant(placement) || placement.replaces || placement.outcome === 'released') return;
    this.own.add(placement.ref);
    if (placement.id !== undefined) return;
    // The flow has been told of an order in doubt. It is cancelled when found, and does not hold this call up.
    if (placement.outcome === 'unknown') return cancels.want(placement);
    const cancel = async (): Promise<void> => {
      const order = await cancels.cancelWhenFound(placement);
      if (order) this.targets.set(orderKey(order.symbol, order.id), order);
    };
    this.own.delete(placement.ref);
    this.watch(cancel());
  }

  private async conclude(): Promise<Order[]> {
    const { lookup } = this.context;
    const results = await Promise.all(this.results);
    const states = [...this.targets.values()].flatMap((name) => lookup.state(name) ?? []);
    const mayBeLive = (state: OrderState | undefined): boolean => !state || isLive(state) || state.replacing === true;
    const failures = results.flatMap((result) => {
      const hasFilled = result?.failure.cause.status === 'filled';
      return result && !hasFilled && mayBeLive(result.name && lookup.state(result.name)) ? [result.failure] : [];
    });
    const worst = failures.find(({ code }) => code === 'unknown') ?? failures[0];
    if (!worst) return this.answer(states);
    const count = `${failures.length} of ${Math.max(states.length, failures.length)}`;
    throw new TickwireError(worst.code, `${count} orders are not known to be cancelled. ${worst.message}`, {
      ...worst.cause,
      live: states.filter(isLive).map(({ id }) => id),
    });
  }

  private async answer(ended: readonly OrderState[]): Promise<Order[]> {
    const { cancels, lookup } = this.context;
    await Promise.all(ended.map((state) => cancels.untilFillsKnown(state))).catch((error: unknown) => {
      const { message, cause } = toTickwireError(error);
      throw new TickwireError('unknown', `None of the orders is live. ${message}`, { ...cause, live: [] });
    });
    return ended.map((state) => lookup.payload(state));
  }
}
