import { Deliveries, type LastingEvent } from '../../account/deliveries';
import { emptyTally, isSameFill, type FillState } from '../../account/fills';
import { orderKey, type OrderState, type TrackedOrder } from '../../account/order-state';
import { KEPT_FINISHED_ORDERS } from '../../account/order-store';
import { KEPT_FILLS } from '../../account/recent-fills';
import { big, decimal, type Big } from '../../model/decimal';
import { isFinal } from '../../model/payloads';
import { hasEnded, legsOf, type BracketState } from './bracket-record';
import { DailyValue } from './daily-value';
import { PastOrders, toPastOrder } from './past-orders';
import { RecordedOrders } from './recorded-orders';
import { RecordedTrades } from './recorded-trades';
import type { Placement } from './placement';
import type { JournalRecord } from './records';
import { holdingName } from './trade-record';

export const DAY_MS = 86_400_000;
const CONDENSED_PER_PAUSE = 250;

function makesOrder({ event, replaces }: Placement): boolean {
  return event === 'place' || replaces === true;
}

/** What the journal's lines add up to. The same code builds it from the file and keeps it current. */
export class Ledger {
  /** By `ref`, oldest first. */
  readonly placements = new Map<string, Placement>();
  /** Those that may have made an order of which nothing is known yet. */
  readonly unsettled = new Set<Placement>();
  /** By id, oldest first. */
  readonly brackets = new Map<string, BracketState>();
  readonly deliveries = new Deliveries();
  trades = new RecordedTrades();
  /** The time of its latest line. */
  writtenAt: number | undefined;
  /** The ids of the brackets, by the keys of their trades. */
  private readonly bracketIds = new Map<string, string>();
  private readonly byClientId = new Map<string, Placement>();
  private orders = new RecordedOrders();
  private past = new PastOrders();
  private fills: FillState[] = [];
  private day: DailyValue | undefined;

  /** The orders that may be live, and that the flow has not given up on. */
  get doubtful(): Placement[] {
    return [...this.unsettled].filter(({ outcome }) => outcome === 'unknown');
  }

  get recentFills(): readonly FillState[] {
    return this.fills.slice(-KEPT_FILLS);
  }

  apply(record: JournalRecord): void {
    this.writtenAt = Math.max(this.writtenAt ?? -Infinity, record.time);
    if ('emit' in record && record.emit) this.deliveries.add(record.emit);
    switch (record.event) {
      case 'place':
      case 'amend':
        return this.add({ ...record });
      case 'past':
        return this.past.add(record);
      case 'outcome':
        return this.revalue(record.ref, (placement) => {
          if (!placement) return;
          placement.outcome = record.outcome;
          placement.id = record.id ?? placement.id;
          if (record.stopIgnored) placement.stopIgnored = true;
          this.file(placement);
        });
      case 'order':
        return this.revalue(record.order.ref, (placement) => {
          this.orders.put(record.order, record.tally);
          if (placement && record.order.formerIds) placement.id = record.order.id;
        });
      case 'fill':
        this.orders.countFill(record.fill, record);
        if (this.fills.push(record.fill) > 2 * KEPT_FILLS) this.fills = this.fills.slice(-KEPT_FILLS);
        return;
      case 'correction':
        this.fills = this.fills.map((fill) => (isSameFill(fill, record.fill) ? record.fill : fill));
        return;
      case 'cancel': {
        const placement = this.placements.get(record.ref ?? '');
        if (placement) placement.cancelWanted = true;
        return;
      }
      case 'trades': {
        const placement = this.placements.get(record.order?.ref ?? '');
        if (placement) placement.booked = record.order?.booked;
        return this.trades.apply(record);
      }
      case 'filed':
        return this.trades.markFiled(record.keys, this.isShownByBracket);
      case 'bracket':
        return this.putBracket(record.bracket);
      case 'trail': {
        const bracket = this.brackets.get(record.id);
        return void (bracket && this.brackets.set(record.id, { ...bracket, peak: record.peak }));
      }
      case 'clock':
        return this.correctTimes(record.times);
      case 'delivery': {
        const { listener, serial, presence, doubtful, heardUntil, time } = record;
        return this.deliveries.mark({ listener, serial, presence, doubtful, heardUntil, time });
      }
      case 'resume':
        for (const placement of this.doubtful) placement.outcome = 'released';
        return;
      case 'reset':
        return this.reset();
      default:
    }
  }

  orderOf({ symbol, id }: { symbol: string; id: string }): OrderState | undefined {
    return this.orders.find(symbol, id)?.state ?? this.past.find(symbol, id);
  }

  /** The latest order placed under that id, unless it was denied, rejected or released. */
  byClientOrderId(clientOrderId: string): Placement | undefined {
    const placement = this.byClientId.get(clientOrderId);
    const past = this.past.placementOf(clientOrderId);
    if (!placement || (past && past.time > placement.time)) return past;
    return this.stands(placement) && placement.outcome !== 'released' ? placement : undefined;
  }

  liveBracketOf(tradeKey: string): BracketState | undefined {
    const bracket = this.brackets.get(this.bracketIds.get(tradeKey) ?? '');
    return bracket && !hasEnded(bracket) ? bracket : undefined;
  }

  /** The node that last used that id, whatever became of its order. */
  placedBy(clientOrderId: string): string | undefined {
    const placement = this.byClientId.get(clientOrderId);
    return placement?.by ?? this.brackets.get(placement?.exitOf ?? clientOrderId)?.by;
  }

  /** The value sent in that currency since the start of the UTC day. */
  spentToday(currency: string | undefined, now: number): Big {
    const start = now - (now % DAY_MS);
    if (this.day?.start === start) return this.day.of(currency);
    const day = (this.day = new DailyValue(start));
    for (const placement of this.placements.values()) this.count(placement, 1);
    for (const order of this.past.all) day.add(order.placedAt, order.currency, big(order.worth));
    return day.of(currency);
  }

  /** The orders to follow again after a restart, and the time of the newest that is not among them. */
  tracked(): { orders: TrackedOrder[]; horizon: number } {
    let horizon = -Infinity;
    for (const { time } of this.past.all) horizon = Math.max(horizon, time);
    for (const placement of this.placements.values()) this.orders.linkReplacement(placement);
    this.orders.recoverFees(this.fills);
    return { orders: this.orders.copies(), horizon };
  }

  /** Forgets what has ended, once its id is free again. */
  prune(now: number, idMs: number): void {
    for (const bracket of this.brackets.values()) {
      if (hasEnded(bracket) && now - bracket.time >= idMs) this.removeBracket(bracket);
    }
    const pinned = this.refsOfBrackets();
    const current = this.orders.current(now - DAY_MS, ({ ref = '' }) => pinned.has(ref), this.isReleased);
    for (const placement of this.placements.values()) {
      const age = now - placement.time;
      if (age < DAY_MS || pinned.has(placement.ref) || this.blocks(placement)) continue;
      const order = this.orders.of(placement);
      const isCurrent = order !== undefined && current.has(order) && order.state.ref === placement.ref;
      const keepsId = placement.event === 'place' && age < idMs && this.stands(placement);
      if (!isCurrent && !keepsId) this.remove(placement);
    }
    this.past.forgetBefore(now - idMs);
    this.orders.keepOnly(current, ({ ref = '' }) => this.placements.has(ref));
    this.deliveries.prune(now);
    const traded = new Set(Array.from(this.placements.values(), holdingName));
    this.trades.prune(this.isShownByBracket, (holding) => traded.has(holding));
  }

  /** Shrinks the finished orders that the account state no longer holds either. Lines may come in each `pause`. */
  async condense(pause: () => Promise<void>): Promise<void> {
    const orders = this.orders.all();
    if (orders.length <= KEPT_FINISHED_ORDERS) return;
    const pinned = this.refsOfBrackets();
    const finished = orders.filter(({ state, tally }) => {
      const isWhole = !state.fillsInDoubt && (state.filled === tally.counted || big(state.filled).lte(tally.counted));
      return isFinal(state.status) && isWhole && state.replacedBy === undefined && !pinned.has(state.ref ?? '');
    });
    if (finished.length <= KEPT_FINISHED_ORDERS) return;
    await pause();
    finished.sort((a, b) => a.state.time - b.state.time);
    const oldest = finished.slice(0, -KEPT_FINISHED_ORDERS).map(({ state }) => state);
    for (const [index, state] of oldest.entries()) {
      if (index % CONDENSED_PER_PAUSE === 0) await pause();
      const hasChanged = this.orders.of(state)?.state !== state;
      if (hasChanged) continue;
      const placement = this.placements.get(state.ref ?? '');
      if (placement && (placement.event !== 'place' || !this.stands(placement))) continue;
      if (placement) this.past.add(toPastOrder(placement, state, decimal(this.worthOf(placement))));
      if (placement) this.remove(placement);
      this.orders.remove(state);
    }
    await pause();
  }

  /**
   * The fewest lines that give this ledger again. The past orders are many and never change, so they are read only as
   * they are asked for.
   */
  carriedOver(now: number): Iterable<JournalRecord>[] {
    const records: JournalRecord[] = [];
    const orders = this.orders.all();
    const unended = new Set(orders.filter(({ state }) => !isFinal(state.status)).map(({ state }) => state.ref));
    for (const placement of this.placements.values()) {
      const mayChange = placement.id === undefined || unended.has(placement.ref);
      records.push(mayChange ? { ...placement } : placement);
    }
    for (const fill of this.recentFills) records.push({ event: 'fill', time: now, fill, counted: '0' });
    for (const { state, tally, described } of orders) {
      if (described || tally.counted !== '0') records.push({ event: 'order', time: now, order: state, tally });
    }
    for (const bracket of this.brackets.values()) records.push({ event: 'bracket', time: now, bracket });
    for (const change of this.trades.carriedOver()) records.push({ event: 'trades', time: now, ...change });
    for (const mark of this.deliveries.marks.values()) records.push({ event: 'delivery', ...mark });
    for (const emit of this.deliveries.events) records.push({ event: 'undelivered', time: now, emit });
    return [this.trades.wasReset ? [{ event: 'reset', time: now }] : [], this.past.all, records];
  }

  /** Adds what another ledger of the same account knows and this one does not. */
  absorb(other: Ledger, now: number): void {
    const known = new Set(this.fills.map(({ symbol, id }) => orderKey(symbol, id)));
    const isNewFill = ({ kind, topic, payload }: LastingEvent): boolean =>
      kind === 'fill' && 'id' in payload && !known.has(orderKey(topic, payload.id ?? ''));
    this.deliveries.absorb(other.deliveries, isNewFill);
    for (const order of other.past.all) this.past.add(order);
    for (const placement of other.placements.values()) {
      if (!this.placements.has(placement.ref)) this.add(placement);
    }
    for (const { state, tally, described } of other.orders.all()) {
      if (!described) continue;
      // This journal may know it as a stranger's order.
      if (!this.orders.find(state.symbol, state.id)?.described) this.orders.put(state, tally);
      else if (state.ref !== undefined) this.orders.claim({ state, tally, described });
    }
    for (const [id, bracket] of other.brackets) {
      // Copies of a subflow may each have used the same id.
      const free = (this.brackets.get(id)?.createdAt ?? bracket.createdAt) === bracket.createdAt ? id : `${id} ${now}`;
      if (!this.brackets.has(free)) this.putBracket({ ...bracket, id: free });
    }
    this.trades.absorb(other.trades);
    this.fills = [...other.fills.filter((fill) => !this.fills.some((own) => isSameFill(own, fill))), ...this.fills];
    this.day = undefined;
  }

  private readonly isReleased = ({ ref = '' }: OrderState): boolean => this.placements.get(ref)?.outcome === 'released';

  private readonly isShownByBracket = (tradeKey: string): boolean => this.bracketIds.has(tradeKey);

  private putBracket(bracket: BracketState): void {
    const former = this.brackets.get(bracket.id);
    // A new bracket under a used id takes its place among the youngest.
    if (former && former.createdAt !== bracket.createdAt) this.removeBracket(former);
    this.brackets.set(bracket.id, bracket);
    this.bracketIds.set(bracket.trade, bracket.id);
  }

  private removeBracket({ id, trade }: BracketState): void {
    this.brackets.delete(id);
    this.bracketIds.delete(trade);
  }

  private blocks(placement: Placement): boolean {
    return this.unsettled.has(placement) && placement.outcome !== 'released';
  }

  private refsOfBrackets(): Set<string> {
    const live = [...this.brackets.values()].filter((bracket) => !hasEnded(bracket));
    const refs = live.flatMap((bracket) => [
      bracket.entryRef,
      this.byClientId.get(bracket.id)?.ref,
      ...legsOf(bracket).map(({ ref }) => ref),
    ]);
    return new Set(refs.filter((ref) => ref !== undefined));
  }

  private correctTimes(times: Record<string, number>): void {
    for (const [ref, time] of Object.entries(times)) {
      const placement = this.placements.get(ref);
      if (placement) placement.time = time;
    }
    this.day = undefined;
  }

  private reset(): void {
    for (const table of [this.placements, this.unsettled, this.byClientId, this.brackets, this.bracketIds])
      table.clear();
    this.trades = new RecordedTrades();
    this.trades.wasReset = true;
    this.orders = new RecordedOrders();
    this.past = new PastOrders();
    this.fills = [];
    this.day = undefined;
  }

  private remove(placement: Placement): void {
    this.placements.delete(placement.ref);
    this.unsettled.delete(placement);
    if (this.byClientId.get(placement.clientOrderId) === placement) this.byClientId.delete(placement.clientOrderId);
  }

  private add(placement: Placement): void {
    this.placements.set(placement.ref, placement);
    if (placement.event === 'place') this.byClientId.set(placement.clientOrderId, placement);
    this.file(placement);
    this.count(placement, 1);
  }

  private file(placement: Placement): void {
    if (!makesOrder(placement)) return;
    const { outcome, ref, clientOrderId, symbol, id, side, type, base, time } = placement;
    const isOpenQuestion = outcome === undefined || outcome === 'unknown' || outcome === 'released';
    if (isOpenQuestion && id === undefined) this.unsettled.add(placement);
    else this.unsettled.delete(placement);
    if (id === undefined) return;
    // The order's own line may never come, if the process ends now.
    const state: OrderState = {
      symbol,
      id,
      ref,
      clientOrderId,
      side,
      type,
      base,
      status: 'pending',
      filled: '0',
      time,
    };
    this.orders.claim({ state, tally: emptyTally(), described: false });
  }

  private stands(placement: Placement): boolean {
    const { outcome } = placement;
    return outcome !== 'denied' && outcome !== 'rejected' && this.orders.of(placement)?.state.status !== 'rejected';
  }

  private revalue(ref: string | undefined, change: (placement: Placement | undefined) => void): void {
    const placement = this.placements.get(ref ?? '');
    if (placement) this.count(placement, -1);
    change(placement);
    if (placement) this.count(placement, 1);
  }

  private count(placement: Placement, sign: 1 | -1): void {
    if (!this.day || !this.stands(placement)) return;
    this.day.add(placement.time, placement.currency, this.worthOf(placement).times(sign));
  }

  /** A market order sent while no value limit was set has no worth of its own. */
  private worthOf(placement: Placement): Big {
    const { worth, multiplier = '1', event } = placement;
    if (worth !== undefined || event !== 'place') return big(worth ?? 0);
    const { averagePrice = 0, filled = 0 } = this.orders.of(placement)?.state ?? {};
    return big(averagePrice).times(filled).times(multiplier);
  }
}
