import type { Account } from '../../account/account';
import type { Line } from '../../account/line';
import type { OrderReport } from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import type { Notify } from '../../model/venue';
import { fits, type Intake } from './execution-reports';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/records';

const WAITS_MS = [500, 1000, 2000, 2000, 2000, 2000, 2000, 2000, 2000, 2000, 4000, 8000, 15_000, 30_000, 60_000];
/** One "not found" proves nothing, even after the request's own deadline. */
const PROVING_ANSWERS = 2;
/** Without client ids, an order made this long after ours was sent is someone else's. */
const MATCH_WINDOW_MS = 120_000;
export const NEVER_PLACED = 'The venue did not place the order: its time has run out, and the venue does not have it.';

interface Hunt {
  looks: number;
  absences: number;
  /** On the `elapsed` clock; after a restart, the start of this run, since the wall clock may have been wrong. */
  sentAt: number;
  cancel?: Release;
  running?: Promise<void>;
}

export interface SearchContext {
  journal: Journal;
  intake: Intake;
  account: () => Account;
  clientOrderIds: boolean;
  clock: Clock;
  notify: Notify;
  changed(): void;
}

export function describePlacement({ side, quantity, value, symbol, clientOrderId }: Placement): string {
  return `${side} ${quantity ?? `${value} worth of`} ${symbol} (${clientOrderId})`;
}

/** Looks for orders whose reply was lost, until they are found or proven not to exist. It never sends one. */
export class Search {
  private readonly hunts = new Map<Placement, Hunt>();

  constructor(private readonly context: SearchContext) {
    const { journal, clock } = context;
    for (const placement of journal.ledger.unsettled) {
      placement.outcome ??= 'unknown';
      this.hunts.set(placement, { looks: 0, absences: 0, sentAt: clock.elapsed() });
    }
  }

  /** The orders that may be live, and that the flow has not given up on. */
  get doubtful(): Placement[] {
    return [...this.hunts.keys()].filter((placement) => this.isOpen(placement) && placement.outcome !== 'released');
  }

  /** Resolves after the first look. */
  start(placement: Placement, sentAt: number): Promise<void> {
    const hunt = { looks: 0, absences: 0, sentAt };
    this.hunts.set(placement, hunt);
    return this.look(placement, hunt);
  }

  /** Never rejects. */
  async lookForAll(): Promise<void> {
    await Promise.all([...this.hunts].map(([placement, hunt]) => this.look(placement, hunt)));
  }

  close(): void {
    for (const { cancel } of this.hunts.values()) cancel?.();
    this.hunts.clear();
  }

  private isOpen(placement: Placement): boolean {
    return this.context.journal.ledger.unsettled.has(placement);
  }

  private look(placement: Placement, hunt: Hunt): Promise<void> {
    hunt.cancel?.();
    const { line } = this.context.account();
    const asked = line && this.isOpen(placement) ? this.ask(placement, hunt, line) : Promise.resolve();
    return (hunt.running ??= asked
      .catch(() => undefined)
      .then(() => {
        hunt.running = undefined;
        if (!this.isOpen(placement)) this.hunts.delete(placement);
        if (this.hunts.has(placement)) this.schedule(placement, hunt);
        this.context.changed();
      }));
  }

  private schedule(placement: Placement, hunt: Hunt): void {
    const wait = WAITS_MS[hunt.looks++] ?? 5 * 60_000;
    hunt.cancel = this.context.clock.after(wait, () => void this.look(placement, hunt));
  }

  private async ask(placement: Placement, hunt: Hunt, { session, broker }: Line): Promise<void> {
    if (hunt.running) return;
    const { journal, intake, clock, notify } = this.context;
    const conclusive = clock.elapsed() - hunt.sentAt >= (broker.absenceProvesAfter ?? Infinity);
    const reports = await broker.findOrders(await session.resolve(placement.symbol), placement.ref, placement.time);
    if (!this.isOpen(placement) || !this.hunts.has(placement)) return;
    const announced = placement.outcome !== undefined;
    const match = this.pick(placement, reports);
    const name = describePlacement(placement);
    if (match) {
      const { status } = intake.own(placement, match, 'query').state;
      if (announced) notify('notice', `The order ${name} was found. It is ${status}.`, { symbol: placement.symbol });
    } else if (conclusive && reports.length === 0 && ++hunt.absences >= PROVING_ANSWERS) {
      journal.note({
        event: 'outcome',
        time: clock.now(),
        ref: placement.ref,
        outcome: 'rejected',
        reason: NEVER_PLACED,
      });
      if (announced) notify('notice', `The order ${name} was never placed.`, { symbol: placement.symbol });
    }
  }

  private pick(placement: Placement, reports: OrderReport[]): OrderReport | undefined {
    const { journal, account, clientOrderIds } = this.context;
    if (clientOrderIds) return reports.find(({ id }) => id !== placement.amends);
    const named = reports.find(({ wireId }) => wireId === placement.ref);
    if (named) return named;
    const placements = [...journal.ledger.placements.values()];
    const candidates = reports.filter(
      (report) =>
        fits(placement, report) &&
        (report.createdAt ?? 0) < placement.time + MATCH_WINDOW_MS &&
        !placement.lookalikes?.includes(report.id) &&
        account().orders.find(report.symbol, report.id)?.state.ref === undefined &&
        !placements.some(({ id, symbol }) => id === report.id && symbol === report.symbol),
    );
    const [only] = candidates;
    if (!only || candidates.some(({ id }) => id !== only.id)) return undefined;
    const rivals = [...journal.ledger.unsettled].filter(
      (other) => other !== placement && Math.abs(other.time - placement.time) < MATCH_WINDOW_MS && fits(other, only),
    );
    return rivals.length === 0 ? only : undefined;
  }
}
