import { countFee, emptyTally, isSameFill, type FillState } from '../../account/fills';
import { joinHistory, partsOf } from '../../account/order-history';
import { orderKey, type TrackedOrder } from '../../account/order-state';
import { fillsOfOrder, type OrderFills } from '../trades/order-fills';
import { Ledger } from '../journal/ledger';
import type { Placement } from '../journal/placement';
import type { JournalRecord, PastOrder } from '../journal/records';
import type { OldBracket, OldBracketLine, OldLeg } from '../journal/old-bracket';

/** A bracket's last state, with what its earlier lines said of its orders. */
export interface BracketHistory {
  last: OldBracket;
  entryRef?: string;
  /** By `ref`, also those that it has dropped. */
  legs: Map<string, OldLeg>;
}

export interface OldOrder {
  /** With all that is known of its instrument. */
  placement: Placement;
  /** Absent while the venue has not named it. */
  fills?: OrderFills;
}

type Terms = Pick<Placement, 'base' | 'currency' | 'multiplier' | 'step'>;

/** All that an old journal and its archives say, each order once. A later line overrides an earlier one. */
export class OldHistory {
  /** By id and start, since an id can serve a later bracket too. */
  readonly brackets = new Map<string, BracketHistory>();
  /** By id: those that the latest file has. */
  readonly latestBrackets = new Map<string, BracketHistory>();
  private readonly ledger = new Ledger();
  private readonly past = new Map<string, PastOrder>();
  private readonly fills = new Map<string, FillState[]>();
  private readonly terms = new Map<string, Terms>();

  /** On a `spot` account every symbol is a pair. */
  constructor(private readonly spot: boolean) {}

  beginFile(): void {
    this.latestBrackets.clear();
  }

  take(record: JournalRecord): void {
    if (record.event === 'past') return void this.past.set(orderKey(record.symbol, record.id), record);
    if (record.event === 'fill' || record.event === 'correction') this.noteFill(record.fill);
    if (record.event === 'place') this.noteTerms(record);
    if (record.event === 'reset')
      for (const table of [this.brackets, this.latestBrackets, this.past, this.fills]) table.clear();
    this.ledger.apply(record);
  }

  takeBracket(line: OldBracketLine): void {
    if (line.event === 'trail') {
      const history = this.latestBrackets.get(line.id);
      return void (history && (history.last = { ...history.last, peak: line.peak }));
    }
    const last = line.bracket;
    const name = `${last.id} ${last.createdAt}`;
    const history = this.brackets.get(name) ?? { last, legs: new Map<string, OldLeg>() };
    history.last = last;
    history.entryRef ??= last.entryRef;
    for (const leg of last.legs) history.legs.set(leg.ref, leg);
    this.brackets.set(name, history);
    this.latestBrackets.set(last.id, history);
    this.noteTerms(last);
  }

  /** By `ref`. An amended order is one, under that of its first part. */
  orders(): Map<string, OldOrder> {
    const tracked = this.trackedOrders();
    const orders = new Map<string, OldOrder>();
    const add = (stated: Placement, order: TrackedOrder | undefined): void => {
      const placement = { ...stated, ...this.termsOf(stated) };
      const fills = order && partsOf(order).flatMap(({ state }) => this.fillsOf(state.symbol, state.id));
      orders.set(placement.ref, { placement, fills: order && fillsOfOrder(order, placement, fills ?? [], undefined) });
    };
    for (const [key, past] of this.past) {
      if (tracked.get(key)?.state.ref !== undefined) continue;
      const order = { state: past, tally: emptyTally(), journaled: true, described: true };
      add({ ...past, event: 'place', time: past.placedAt, ref: `${key} ${past.placedAt}` }, order);
    }
    for (const placement of this.ledger.placements.values()) {
      const order = tracked.get(orderKey(placement.symbol, placement.id ?? ''));
      if (placement.event === 'place') add(placement, order?.state.ref === placement.ref ? order : undefined);
    }
    return orders;
  }

  private trackedOrders(): Map<string, TrackedOrder> {
    const { orders } = this.ledger.tracked();
    const byKey = new Map(orders.map((order) => [orderKey(order.state.symbol, order.state.id), order]));
    const next = ({ state }: TrackedOrder): TrackedOrder | undefined =>
      byKey.get(orderKey(state.symbol, state.replacedBy ?? ''));
    const later = new Set(orders.map(next));
    for (const first of orders.filter((order) => !later.has(order))) {
      for (let part = next(first); part && !part.history; part = next(part)) joinHistory(first, part);
    }
    // Format 1 kept an order's fees in its fills alone.
    for (const { state, tally } of orders.filter((order) => order.tally.paid === undefined)) {
      for (const fill of this.fillsOf(state.symbol, state.id)) countFee(tally, fill);
    }
    return byKey;
  }

  private fillsOf(symbol: string, orderId: string): FillState[] {
    return this.fills.get(orderKey(symbol, orderId)) ?? [];
  }

  private noteFill(fill: FillState): void {
    const others = this.fillsOf(fill.symbol, fill.orderId).filter((other) => !isSameFill(other, fill));
    this.fills.set(orderKey(fill.symbol, fill.orderId), [...others, fill]);
  }

  private noteTerms(stated: Terms & { symbol: string }): void {
    const known = this.terms.get(stated.symbol) ?? {};
    const { base = known.base, currency = known.currency, multiplier = known.multiplier, step = known.step } = stated;
    this.terms.set(stated.symbol, { base, currency, multiplier, step });
  }

  /** A `past` line names little of its instrument, format 1 no base, and only a bracket a step. */
  private termsOf({ symbol, currency: stated }: Placement): Terms {
    const { currency = stated, multiplier, step, base } = this.terms.get(symbol) ?? {};
    const coin = currency && symbol.endsWith(currency) ? symbol.slice(0, -currency.length) : symbol;
    return { base: base ?? (this.spot ? coin : undefined), currency, multiplier, step };
  }
}
