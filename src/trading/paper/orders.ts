import type { Side } from '../../model/payloads';
import { Levels } from './levels';
import { isOpen } from './rules';
import type { PaperOrder } from './state';

const KEPT_PAPER_ORDERS = 500;
const DROPPED_TOGETHER = 50;

function keepIf(wanted: boolean, set: Set<PaperOrder>, order: PaperOrder): void {
  if (wanted) set.add(order);
  else set.delete(order);
}

/** A paper account's orders, filed so that no call and no price has to go through all of them. */
export class PaperOrders {
  /** Open and finished, oldest first. */
  readonly all = new Map<string, PaperOrder>();
  readonly open = new Set<PaperOrder>();
  /** Of the open ones: those that lapse at midnight, those that trail, and those that wait for any price. */
  readonly forTheDay = new Set<PaperOrder>();
  readonly trailing = new Set<PaperOrder>();
  readonly atMarket: Record<Side, Set<PaperOrder>> = { buy: new Set(), sell: new Set() };
  private readonly bySymbol = new Map<string, Levels>();
  private readonly byList = new Map<string, Set<PaperOrder>>();

  /** Those with open orders. */
  get symbols(): Pick<ReadonlyMap<string, unknown>, 'has' | 'keys' | 'size'> {
    return this.bySymbol;
  }

  openOn(symbol: string): PaperOrder[] {
    return this.bySymbol.get(symbol)?.orders ?? [];
  }

  touchedBy(symbol: string, bid: number | null, ask: number | null): PaperOrder[] {
    return this.bySymbol.get(symbol)?.touchedBy(bid, ask) ?? [];
  }

  /** The open legs of that order's pair, or the order alone while it is open. */
  legsOf(order: PaperOrder): PaperOrder[] {
    if (order.listId !== undefined) return [...(this.byList.get(order.listId) ?? [])];
    return isOpen(order) ? [order] : [];
  }

  /** Call it for a new order, and after each change of one. */
  file(order: PaperOrder): void {
    const { id, symbol, listId } = order;
    const open = isOpen(order);
    this.all.set(id, order);
    keepIf(open, this.open, order);
    keepIf(open && order.timeInForce === 'day', this.forTheDay, order);
    keepIf(open && order.trail !== undefined, this.trailing, order);
    keepIf(open && order.type === 'market', this.atMarket[order.side], order);

    const levels = this.bySymbol.get(symbol) ?? new Levels();
    if (open) levels.set(order);
    else levels.delete(order);
    if (levels.size > 0) this.bySymbol.set(symbol, levels);
    else this.bySymbol.delete(symbol);

    if (listId === undefined) return;
    const legs = this.byList.get(listId) ?? new Set();
    keepIf(open, legs, order);
    if (legs.size > 0) this.byList.set(listId, legs);
    else this.byList.delete(listId);
  }

  /** Once there are too many finished orders, it forgets the oldest and returns their ids. */
  dropOldest(): string[] {
    if (this.all.size - this.open.size < KEPT_PAPER_ORDERS + DROPPED_TOGETHER) return [];
    const finished = [...this.all.values()].filter((order) => !isOpen(order)).sort((a, b) => a.time - b.time);
    const oldest = finished.slice(0, -KEPT_PAPER_ORDERS).map(({ id }) => id);
    for (const id of oldest) this.all.delete(id);
    return oldest;
  }
}
