import type { Account } from '../../account/account';
import { fillsOf, type BrokerSession } from '../../account/broker-session';
import { NO_LONGER_KNOWN } from '../../account/follower';
import { hasEndedShort, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { OrderReport } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big } from '../../model/decimal';
import type { TickwireError } from '../../model/errors';
import { Retry } from '../../model/retry';
import type { Notify } from '../../model/venue';
import type { Journal } from '../journal/journal';
import { describePlacement, fits, fitsWithoutTrigger, type Placement } from '../journal/placement';
import { isIgnoredStop, type ExecutionReports } from './execution-reports';

const WAITS = { firstMs: 500, longestMs: 5 * 60_000 };
/** While a call may be waiting for the outcome, the wait doubles only twice. */
const EAGER_LOOKS = 10;
/** One "not found" proves nothing, even after the request's own deadline. */
const PROVING_ANSWERS = 2;
/** Without client ids, an order made this long after ours was sent is someone else's. */
const MATCH_WINDOW_MS = 120_000;
export const NEVER_PLACED = 'The venue did not place the order: its time has run out, and the venue does not have it.';

interface Search {
  looks: number;
  absences: number;
  /** On the `elapsed` clock; after a restart, the start of this run. */
  sentAt: number;
  /** No call waits for it any more, so a notice tells the result. */
  unattended: boolean;
  retry: Retry;
  running?: Promise<void>;
}

export interface LostOrdersContext {
  journal: Journal;
  reports: ExecutionReports;
  orders: OrderTable;
  account: Pick<Account, 'venue' | 'changes' | 'reconcileWith'>;
  clientOrderIds: boolean;
  clock: Clock;
  notify: Notify;
}

/** Looks for orders whose reply was lost, until they are found or proven not to exist. It never sends one. */
export class LostOrders {
  private readonly searches = new Map<Placement, Search>();
  /** No order took their place. That is told once the venue's time is known: by a wrong clock it could look too old. */
  private readonly untoldEnds: TrackedOrder[] = [];
  /** Why an order that was found is no success all the same. */
  readonly faults = new WeakMap<Placement, TickwireError>();

  constructor(private readonly context: LostOrdersContext) {
    this.takeOver([...context.journal.ledger.unsettled]);
    context.account.reconcileWith({
      before: () => this.lookForAll(),
      needsAudit: () => context.orders.lost().length > 0,
    });
  }

  /** Placements that an earlier run left open. */
  takeOver(placements: readonly Placement[]): void {
    const { reports, clock, orders } = this.context;
    for (const placement of placements) {
      if (placement.outcome === undefined) reports.settle(placement, 'unknown', 'Node-RED stopped before the reply.');
      this.searches.set(placement, this.newSearch(clock.elapsed(), true));
    }
    const amended = new Set([...this.context.journal.ledger.unsettled].map(({ amends }) => amends));
    for (const order of orders.all().filter(({ state }) => state.replacing && !amended.has(state.id))) {
      if (hasEndedShort(order.state)) this.untoldEnds.push(order);
      else orders.abandonReplacement(order);
    }
  }

  start(placement: Placement, sentAt: number, reason: string): void {
    const search = this.newSearch(sentAt, false);
    this.context.reports.settle(placement, 'unknown', reason);
    this.searches.set(placement, search);
    void this.look(placement, search);
  }

  /** The call that sent it has stopped waiting. */
  leaveUnattended(placement: Placement): void {
    const search = this.searches.get(placement);
    if (search) search.unattended = true;
  }

  lookNow(placement: Placement): void {
    const search = this.searches.get(placement);
    if (search) void this.look(placement, search);
  }

  /** Frees the orders of unknown outcome, and their ids. The search for them goes on. Returns how many there were. */
  release(): number {
    const { journal, orders, reports } = this.context;
    const lost = orders.lost().flatMap(({ state }) => journal.ledger.placements.get(state.ref ?? '') ?? []);
    const placements = [...journal.ledger.doubtful, ...lost.filter(({ outcome }) => outcome !== 'released')];
    for (const placement of placements) reports.settle(placement, 'released');
    this.context.account.changes.changedSoon();
    return placements.length;
  }

  /** For an order that the venue took and does not know now. It blocks nothing from here on, and is still looked for. */
  giveUp(placement: Placement): void {
    const { orders, reports } = this.context;
    const order = orders.find(placement.symbol, placement.id ?? '');
    if (order) orders.lose(order, NO_LONGER_KNOWN);
    reports.settle(placement, 'released');
  }

  close(): void {
    for (const { retry } of this.searches.values()) retry.cancel();
    this.searches.clear();
  }

  private newSearch(sentAt: number, unattended: boolean): Search {
    return { looks: 0, absences: 0, sentAt, unattended, retry: new Retry(this.context.clock, WAITS) };
  }

  private async lookForAll(): Promise<void> {
    for (const order of this.untoldEnds.splice(0)) this.context.orders.abandonReplacement(order);
    await Promise.all([...this.searches].map(([placement, search]) => this.look(placement, search)));
  }

  private isOpen(placement: Placement): boolean {
    return this.context.journal.ledger.unsettled.has(placement) && this.searches.has(placement);
  }

  /** Never rejects. */
  private look(placement: Placement, search: Search): Promise<void> {
    const { retry } = search;
    const { account } = this.context;
    retry.cancel();
    const run = async (): Promise<void> => {
      const { venue } = account;
      const asked = venue && this.isOpen(placement) ? this.ask(placement, search, venue) : undefined;
      await asked?.catch(() => undefined);
      search.running = undefined;
      if (search.looks++ < EAGER_LOOKS) retry.failures = Math.min(retry.failures, 2);
      if (this.isOpen(placement)) retry.schedule(() => void this.look(placement, search));
      else this.searches.delete(placement);
      account.changes.changed();
    };
    return (search.running ??= run());
  }

  private async ask(placement: Placement, search: Search, venue: BrokerSession): Promise<void> {
    const { reports, clock, notify } = this.context;
    const { session, broker } = venue;
    const conclusive = clock.elapsed() - search.sentAt >= (broker.absenceProvesAfter ?? Infinity);
    const instrument = await session.resolve(placement.symbol);
    const candidates = await broker.findOrders(instrument, placement.ref, placement.time);
    const match = this.pick(placement, candidates);
    const ignored = match && isIgnoredStop(placement, match) ? await broker.pullIgnoredStop?.(match) : undefined;
    const hasFills = match && big(match.filled ?? 0).gt(0);
    const fills = hasFills ? await fillsOf(venue, instrument, match.id).catch(() => []) : [];
    if (!this.isOpen(placement)) return;

    const tell = (words: string, detail?: unknown): void => {
      if (!search.unattended) return;
      notify('notice', `The order ${describePlacement(placement)} ${words}`, { symbol: placement.symbol, detail });
    };
    if (match) {
      if (ignored) this.faults.set(placement, ignored.error);
      const { status } = reports.own(placement, match, 'query').state;
      if (ignored) reports.reply(ignored);
      for (const fill of fills) reports.fill(fill, 'query');
      tell(`was found. ${ignored?.error.message ?? `It is ${status}.`}`, ignored?.error.cause);
    } else if (conclusive && candidates.length === 0 && ++search.absences >= PROVING_ANSWERS) {
      reports.settle(placement, 'rejected', NEVER_PLACED);
      tell('was never placed.');
    }
  }

  private pick(placement: Placement, reports: OrderReport[]): OrderReport | undefined {
    if (this.context.clientOrderIds) return reports.find(({ id }) => id !== placement.amends);
    const named = reports.find(({ wireId }) => wireId === placement.ref);
    if (named) return named;
    const unclaimed = reports.filter((report) => this.isUnclaimed(placement, report));
    const asAsked = unclaimed.filter((report) => fits(placement, report));
    const asIgnored = unclaimed.filter((report) => report.lacksTrigger && fitsWithoutTrigger(placement, report));
    const [only, ...others] = asAsked.length > 0 ? asAsked : asIgnored;
    if (!only || others.some(({ id }) => id !== only.id)) return undefined;
    const isRival = (other: Placement): boolean =>
      other !== placement && Math.abs(other.time - placement.time) < MATCH_WINDOW_MS && fits(other, only);
    return [...this.context.journal.ledger.unsettled].some(isRival) ? undefined : only;
  }

  private isUnclaimed(placement: Placement, report: OrderReport): boolean {
    const { orders, journal } = this.context;
    const { symbol, id, createdAt } = report;
    const cameInTime = (createdAt ?? 0) < placement.time + MATCH_WINDOW_MS;
    const wasThereBefore = placement.lookalikes?.includes(id) ?? false;
    if (!cameInTime || wasThereBefore) return false;
    const known = orders.find(symbol, id)?.state ?? journal.ledger.orderOf(report);
    return known?.ref === undefined && known?.clientOrderId === undefined;
  }
}
