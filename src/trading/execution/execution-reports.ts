import type { Account } from '../../account/account';
import type { ReportIntake } from '../../account/line';
import { sameAmount, type OrderState, type Source, type TrackedOrder } from '../../account/order-state';
import type { Sighting } from '../../account/order-table';
import type { BrokerReply, FillReport, OrderReport } from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/records';

const MAX_HELD_REPORTS = 1000;

type Terms = Pick<OrderState | OrderReport, 'symbol' | 'side' | 'type' | 'quantity' | 'price' | 'stopPrice'>;

interface Held {
  symbol: string;
  orderId: string;
  /** Absent for a fill. */
  terms?: Terms;
  take(): void;
}

/** Whether an order could be that placement. What the venue leaves out does not count against it. */
export function fits(placement: Placement, order: Terms): boolean {
  const amounts = (['quantity', 'price', 'stopPrice'] as const).every(
    (field) => !placement[field] || !order[field] || sameAmount(placement[field], order[field]),
  );
  const { symbol, side, type } = placement;
  return amounts && order.symbol === symbol && (order.side ?? side) === side && (order.type ?? type) === type;
}

/** Ties the venue's reports to the journal's placements, on their way into the account state. */
export class Intake implements ReportIntake {
  private readonly inFlight = new Set<Placement>();
  private held: Held[] = [];

  constructor(
    private readonly journal: Journal,
    private readonly account: () => Account,
    private readonly clientOrderIds: boolean,
    private readonly clock: Clock,
  ) {}

  /** Events can overtake the reply that says whose they are. Until the release, those that may be its own wait. */
  expect(placement: Placement): Release {
    this.inFlight.add(placement);
    return () => void (this.inFlight.delete(placement) && this.releaseHeld());
  }

  order(report: OrderReport, source: Source): void {
    const placement = this.journal.ledger.placements.get(report.wireId ?? '');
    if (placement && placement.symbol === report.symbol) return void this.own(placement, report, source);
    const take = (): void => this.takeForeign(report, source);
    const held = { symbol: report.symbol, orderId: report.id, terms: report, take };
    if (this.clientOrderIds && report.wireId !== null) take();
    else this.takeOrHold(held);
  }

  fill(report: FillReport, source: Source): void {
    const take = (): void => this.account().orders.takeFill(report, this.sighting(report, source));
    this.takeOrHold({ symbol: report.symbol, orderId: report.orderId, take });
  }

  /** With `placement`, the reply's first order is the one that it made. */
  reply({ orders, fills = [] }: BrokerReply, placement?: Placement): void {
    orders.forEach((report, index) => {
      if (placement && index === 0 && report.id !== placement.amends) this.own(placement, report, 'reply');
      else this.order(report, 'reply');
    });
    for (const fill of fills) this.fill(fill, 'reply');
  }

  /** Takes the report as one of the order that the placement made. */
  own(placement: Placement, report: OrderReport, source: Source): TrackedOrder {
    const { ref, clientOrderId, side, type, symbol, amends } = placement;
    const { orders } = this.account();
    const another = (placement.id ?? report.id) !== report.id || amends === report.id;
    if (another) return orders.takeOrder(report, this.sighting(report, source));
    if (placement.outcome !== 'accepted') {
      this.journal.note({ event: 'outcome', time: this.clock.now(), ref, outcome: 'accepted', id: report.id });
    }
    const order = orders.takeOrder(report, { source, old: false }, { ref, clientOrderId, side, type });
    const replaced = amends === undefined ? undefined : orders.find(symbol, amends);
    if (replaced && replaced.state.replacedBy !== report.id) orders.markReplaced(replaced, report.id);
    this.releaseHeld();
    return order;
  }

  /** One that may yet prove to be ours goes into the journal, or its fills would be told again once it does. */
  private takeForeign(report: OrderReport, source: Source): void {
    const sighting = this.sighting(report, source);
    const mayBe = (placement: Placement): boolean =>
      fits(placement, report) && !placement.lookalikes?.includes(report.id);
    const suspect =
      !sighting.old &&
      !this.account().orders.find(report.symbol, report.id)?.quiet &&
      [...this.journal.ledger.unsettled].some(mayBe);
    this.account().orders.takeOrder(report, sighting, suspect ? {} : undefined);
  }

  /** An event is never history: the venue's clock may be behind ours. */
  private sighting({ time }: { time: number }, source: Source): Sighting {
    const { everLoaded, startedAt } = this.account();
    return { source, old: source === 'query' && (!everLoaded || time < startedAt) };
  }

  private takeOrHold(report: Held): void {
    const { symbol, orderId, terms } = report;
    const mayBeOf = (placement: Placement): boolean =>
      placement.outcome === undefined && (terms ? fits(placement, terms) : placement.symbol === symbol);
    const waits = !this.account().orders.find(symbol, orderId) && [...this.inFlight].some(mayBeOf);
    if (waits && this.held.length < MAX_HELD_REPORTS) this.held.push(report);
    else report.take();
  }

  private releaseHeld(): void {
    for (const report of this.held.splice(0)) this.takeOrHold(report);
  }
}
