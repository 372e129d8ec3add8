import type { ReportIntake } from '../../account/broker-session';
import type { Source, TrackedOrder } from '../../account/order-state';
import type { OrderTable, Sighting } from '../../account/order-table';
import type { RunStart } from '../../account/run-start';
import type { BrokerReply, FillReport, OrderReport } from '../../model/broker';
import type { Release } from '../../model/clock';
import type { Journal } from '../journal/journal';
import { fits, standsInForMarket, type Outcome, type Placement, type StatedOrder } from '../journal/placement';

const MAX_HELD_REPORTS = 1000;

interface Held {
  symbol: string;
  orderId: string;
  /** Absent for a fill. */
  terms?: StatedOrder;
  take(): void;
}

export function isIgnoredStop({ stopPrice }: Placement, { lacksTrigger, status }: OrderReport): boolean {
  return stopPrice !== undefined && lacksTrigger === true && status !== 'rejected';
}

/** Ties the venue's reports to the journal's placements, on their way into the account state. */
export class ExecutionReports implements ReportIntake {
  private readonly inFlight = new Set<Placement>();
  private readonly mayBeRepeated = new Set<Placement>();
  private readonly held: Held[] = [];

  constructor(
    private readonly journal: Journal,
    private readonly orders: OrderTable,
    private readonly runStart: RunStart,
    private readonly clientOrderIds: boolean,
  ) {}

  /** Events can overtake the reply that says whose they are. Until the release, those that may be theirs wait. */
  expect(placements: readonly Placement[]): Release {
    for (const placement of placements) this.inFlight.add(placement);
    return () => {
      for (const placement of placements) this.inFlight.delete(placement);
      this.releaseHeld();
    };
  }

  /** An order that `send` makes for the placement is `replacing` from its first report, which may be its end. */
  async withEndHeld<T>(placement: Placement, send: () => Promise<T>): Promise<T> {
    this.mayBeRepeated.add(placement);
    try {
      return await send();
    } catch (error) {
      const order = this.orders.find(placement.symbol, placement.id ?? '');
      if (order) this.orders.abandonReplacement(order);
      throw error;
    } finally {
      this.mayBeRepeated.delete(placement);
    }
  }

  order(report: OrderReport, source: Source): void {
    const placement = this.placementNamedBy(report);
    if (placement) return void this.own(placement, report, source);
    const take = (): void => void this.orders.takeOrder(report, this.sighting(report, source));
    const isForeign = this.clientOrderIds && report.wireId !== null;
    if (isForeign) take();
    else this.takeOrHold({ symbol: report.symbol, orderId: report.formerId ?? report.id, terms: report, take });
  }

  fill(report: FillReport, source: Source): void {
    const take = (): void => this.orders.takeFill(report, this.sighting(report, source));
    this.takeOrHold({ symbol: report.symbol, orderId: report.orderId, take });
  }

  /** With `placement`, the reply's first order is the one that it made, unless it names another. */
  reply({ orders, fills = [], refusedLegs = [] }: BrokerReply, placement?: Placement): void {
    for (const [index, report] of orders.entries()) {
      const isMade = placement && index === 0 && report.id !== placement.amends && !this.placementNamedBy(report);
      if (isMade) this.own(placement, report, 'reply');
      else this.order(report, 'reply');
    }
    for (const fill of fills) this.fill(fill, 'reply');
    for (const { wireId, error } of refusedLegs) {
      const leg = this.journal.ledger.placements.get(wireId);
      if (leg) this.settle(leg, 'rejected', error.message);
    }
  }

  /** Takes the report as one of the order that the placement made. */
  own(placement: Placement, report: OrderReport, source: Source): TrackedOrder {
    const { journal, orders } = this;
    const { ref, clientOrderId, side, type, base, symbol, amends } = placement;
    const another = (placement.id ?? report.id) !== report.id || amends === report.id;
    if (another) return orders.takeOrder(report, this.sighting(report, source));
    if (placement.id === undefined) {
      const stopIgnored = isIgnoredStop(placement, report) || undefined;
      journal.note({ event: 'outcome', time: journal.now(), ref, outcome: 'accepted', id: report.id, stopIgnored });
    }
    const replaced = amends === undefined ? undefined : orders.find(symbol, amends);
    const replacing = this.mayBeRepeated.has(placement) || undefined;
    const owner = { ref, clientOrderId, side, type, base, replacing };
    const order = orders.takeOrder(report, { source, old: false }, owner, replaced);
    this.releaseHeld();
    return order;
  }

  /** Notes an outcome that no report carries. */
  settle(placement: Placement, outcome: Outcome, reason?: string): void {
    const { journal, orders } = this;
    const { ref, symbol, amends, replaces } = placement;
    journal.note({ event: 'outcome', time: journal.now(), ref, outcome, reason });
    const replaced = replaces && amends !== undefined ? orders.find(symbol, amends) : undefined;
    const whyShort = reason && standsInForMarket(placement) ? `The rest was not placed. ${reason}` : undefined;
    if (replaced && outcome !== 'unknown') orders.abandonReplacement(replaced, whyShort);
  }

  private placementNamedBy({ wireId, symbol }: OrderReport): Placement | undefined {
    const placement = this.journal.ledger.placements.get(wireId ?? '');
    return placement?.symbol === symbol ? placement : undefined;
  }

  private sighting({ time }: { time: number }, source: Source): Sighting {
    return { source, old: this.runStart.isHistory(time, source) };
  }

  private takeOrHold(report: Held): void {
    const { symbol, orderId, terms } = report;
    const mayBeOf = (placement: Placement): boolean =>
      this.journal.ledger.unsettled.has(placement) && (terms ? fits(placement, terms) : placement.symbol === symbol);
    const waits = !this.orders.find(symbol, orderId) && [...this.inFlight].some(mayBeOf);
    if (waits && this.held.length < MAX_HELD_REPORTS) this.held.push(report);
    else report.take();
  }

  private releaseHeld(): void {
    for (const report of this.held.splice(0)) this.takeOrHold(report);
  }
}
