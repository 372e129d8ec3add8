import { partsOf } from '../../account/order-history';
import type { TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Outbox } from '../../account/outbox';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Side, TradeRow } from '../../model/payloads';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import type { RecordedTrades } from '../journal/recorded-trades';
import type { ChangeNote } from '../journal/records';
import { holdingName, type HoldingRecord, type TradeChange, type TradeState } from '../journal/trade-record';
import { book } from './booking';
import { fillsOfOrder } from './order-fills';
import { takeOver, type Takeover } from './takeover';
import { averagePrice, exitSide, isSoldOut, present, signOf, toRow, withSaleAt } from './trade';

export interface TradeLedgerContext {
  journal: Journal;
  orders: OrderTable;
  outbox: Outbox<ChangeNote>;
  /** The last resort for a fill whose price nobody names. */
  positionPrice(symbol: string): Decimal | undefined;
  paper: boolean;
}

export interface TradeListener {
  changed(trade: TradeState): void;
  /** One of our orders has changed that holding by `quantity`, which is negative for a sale. */
  traded(holding: string, quantity: Big, placement: Placement): void;
}

/** Knows which trade owns what, and what it made. It follows the orders by itself, and keeps all in the journal. */
export class TradeLedger {
  private readonly unbooked = new Set<TrackedOrder>();
  private readonly listeners: Partial<TradeListener>[] = [];
  private isOpen = false;

  constructor(private readonly context: TradeLedgerContext) {
    const note = (order: TrackedOrder): void => this.bookSoon(order);
    context.orders.listen({ order: note, fill: note });
  }

  listen(listener: Partial<TradeListener>): void {
    this.listeners.push(listener);
  }

  /** Call it once this process has the journal. It takes up what a crash has cut short. */
  open(): void {
    this.isOpen = true;
    for (const order of this.context.orders.all()) this.bookSoon(order);
    for (const trade of this.recorded.all()) this.closeIfSoldOut(trade);
  }

  /** With every fill that has been heard of in it. */
  get recorded(): RecordedTrades {
    if (this.unbooked.size > 0) this.bookAll();
    return this.context.journal.ledger.trades;
  }

  /** Oldest first on each side. */
  openOn(holding: string): TradeState[] {
    const { recorded } = this;
    return [...recorded.openOn(holding, 'buy'), ...recorded.openOn(holding, 'sell')];
  }

  hasExits(key: string): boolean {
    return this.context.journal.ledger.liveBracketOf(key) !== undefined;
  }

  /** Those that a bracket covers. */
  withExitsOn(holding: string): TradeState[] {
    return this.openOn(holding).filter(({ key }) => this.hasExits(key));
  }

  /** What a bracket shows of its trade, which it has none of before the first fill. */
  outcome(trade: TradeState | undefined): Pick<TradeRow, 'exitPrice' | 'profit' | 'estimated' | 'paper'> {
    const estimated = trade?.estimated === true;
    return trade?.exitTime === undefined
      ? { exitPrice: null, profit: null, estimated, paper: this.context.paper }
      : this.row(trade);
  }

  /** The venue has given the instrument a new symbol. */
  rename(from: string, to: string): void {
    const holding = this.recorded.holdings.get(from);
    const trades = this.openOn(from).map((trade) => ({ ...trade, symbol: to }));
    if (trades.length === 0) return;
    this.record({ trades, holding: holding && { ...holding, name: to } });
    if (holding) this.record({ trades: [], holding: { name: from, unowned: '0', time: holding.time } });
  }

  row(trade: TradeState): TradeRow {
    return toRow(trade, this.context.paper);
  }

  /** It counts at once, and is on the disk before any order that is journaled after it. */
  record(change: TradeChange): void {
    const { outbox } = this.context;
    if (change.trades.length === 0 && !change.holding && !change.order) return;
    outbox.add({ note: { event: 'trades', ...change } });
    outbox.commit();
    for (const trade of change.trades) if (!this.closeIfSoldOut(trade)) this.tell(trade);
  }

  /** What remains of it stays in the account, as no trade's. */
  close(trade: TradeState): void {
    const { outbox } = this.context;
    const closed: TradeState = { ...trade, awaits: undefined, missing: undefined, mayBeSold: undefined, closed: true };
    const holding = present(trade).eq(0) ? undefined : this.withUnowned(trade, present(trade));
    const event = { kind: 'closedTrade', topic: trade.symbol, payload: this.row(closed), own: true } as const;
    const wasTrade = big(trade.entry.filled).gt(0);
    outbox.add({
      note: { event: 'trades', trades: [closed], holding },
      event: wasTrade ? () => event : undefined,
      lasting: true,
    });
    outbox.commit();
    this.tell(closed);
  }

  /** The flow has vouched for it. What is missing of it counts as sold, at that price. */
  confirm(trade: TradeState, price: Decimal | null): void {
    const { missing, mayBeSold } = trade;
    if (missing === undefined && !mayBeSold) return;
    const whole = missing === undefined ? trade : withSaleAt(trade, big(missing), price, this.context.journal.now());
    this.record({ trades: [{ ...whole, mayBeSold: undefined }] });
  }

  /** The trades without exits give way to a new one, as `takeOver` tells. */
  takeOver(takeover: Takeover): void {
    const name = holdingName(takeover);
    const plain = [...this.recorded.openOn(name, takeover.side)].filter(({ key }) => !this.hasExits(key));
    const { trades, fromUnowned } = takeOver(takeover, plain, this.unownedOf(name).abs());
    this.record({ trades, holding: fromUnowned.gt(0) ? this.withUnowned(takeover, fromUnowned.neg()) : undefined });
  }

  private unownedOf(holding: string): Big {
    return big(this.context.journal.ledger.trades.holdings.get(holding)?.unowned ?? 0);
  }

  /** `more` is on that side: positive adds to a short as it does to a long. */
  private withUnowned(on: { symbol: string; base?: string; side: Side }, more: Big): HoldingRecord | undefined {
    const holding = this.context.journal.ledger.trades.holdings.get(holdingName(on));
    return holding && { ...holding, unowned: decimal(more.times(signOf(on.side)).plus(holding.unowned)) };
  }

  private closeIfSoldOut(trade: TradeState): boolean {
    const isDue = !trade.closed && !trade.awaits && isSoldOut(trade);
    if (isDue) this.close(trade);
    return isDue;
  }

  private tell(trade: TradeState): void {
    for (const listener of this.listeners) listener.changed?.(trade);
  }

  /** Waits until the reports that came together have all been merged. */
  private bookSoon(order: TrackedOrder): void {
    const [first = order] = partsOf(order);
    if (!this.isOpen || first.state.ref === undefined) return;
    if (this.unbooked.size === 0) queueMicrotask(() => this.bookAll());
    this.unbooked.add(first);
  }

  private bookAll(): void {
    const orders = [...this.unbooked];
    this.unbooked.clear();
    for (const order of orders) {
      const placement = this.context.journal.ledger.placements.get(order.state.ref ?? '');
      if (placement?.event === 'place') this.bookOrder(order, placement);
    }
  }

  /** An order with a level of its own needs no guess. */
  private guessPrice(placement: Placement): Decimal | undefined {
    const { expectedPrice, type, symbol, side } = placement;
    if (expectedPrice !== undefined || type !== 'market') return expectedPrice;
    const [oldest] = this.context.journal.ledger.trades.openOn(holdingName(placement), exitSide(side));
    return (oldest && averagePrice(oldest.entry, oldest.multiplier)) ?? this.context.positionPrice(symbol);
  }

  private bookOrder(order: TrackedOrder, placement: Placement): void {
    const { journal, orders } = this.context;
    const { trades, placements } = journal.ledger;
    const { ref, side } = placement;
    const name = holdingName(placement);
    const named = partsOf(order).flatMap(({ state }) => orders.recentFills.withOrderId(state.id));
    const fills = fillsOfOrder(order, placement, named, this.guessPrice(placement));
    const before = big(placement.booked?.traded.quantity ?? 0);
    const unowned = this.unownedOf(name);
    const booking = book(placement, fills, {
      get: (key) => (trades.get(key)?.closed ? undefined : trades.get(key)),
      onSide: (held) => trades.openOn(name, held),
      guardedSince: ({ key }) => (this.hasExits(key) ? (placements.get(key)?.time ?? -Infinity) : undefined),
      unowned,
    });
    if (!booking) return;
    const moved = booking.unowned.minus(unowned);
    const holding = moved.eq(0) ? undefined : this.withUnowned(placement, moved.times(signOf(side)));
    const quantity = big(fills.traded.quantity).minus(before).times(signOf(side));
    for (const listener of this.listeners) listener.traded?.(name, quantity, placement);
    this.record({ trades: booking.trades, holding, order: { ref, booked: booking.booked } });
  }
}
