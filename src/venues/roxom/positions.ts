import type { Clock } from '../../model/clock';
import { big, decimal, nonZero, type Big } from '../../model/decimal';
import type { PositionItem } from './account-mappers';
import { compareStamps, REST_LAG_MS } from './wire';

/** Of each symbol. Closed ones are kept so that a late event cannot reopen them. */
const KEPT_POSITIONS = 100;
const KEPT_SYMBOLS = 5000;

interface Held extends PositionItem {
  /** The value of `Positions.revision` when it was stored. */
  revision: number;
  storedAt: number;
  /** The REST list that last held it. */
  list: object | undefined;
  /** Closed only in that a REST list lacked it. */
  missing: boolean;
}

export type NetPosition = Pick<
  PositionItem,
  'symbol' | 'quantity' | 'averagePrice' | 'unrealizedPnl' | 'stamp' | 'raw'
>;

const isOpen = ({ quantity }: PositionItem): boolean => nonZero(quantity) !== null;

function isOlder(item: PositionItem, held: PositionItem): boolean {
  const order = compareStamps(item.stamp, held.stamp);
  return order < 0 || (order === 0 && (item.turnover < held.turnover || (isOpen(item) && !isOpen(held))));
}

/** Roxom reports positions by id, in any order; flows get one net position for each symbol. */
export class Positions {
  revision = 0;
  private readonly bySymbol = new Map<string, Map<string, Held>>();

  constructor(private readonly clock: Clock) {}

  /** Returns false if something newer is known. */
  update(item: PositionItem): boolean {
    const held = this.bySymbol.get(item.symbol)?.get(item.id);
    if (held && isOlder(item, held)) return false;
    this.store(item, held?.list);
    return true;
  }

  /** Takes a REST list that was asked for at that revision. What it lacks is closed, unless heard of since. */
  replace(symbol: string, listed: readonly PositionItem[], askedAt: number): void {
    for (const held of this.open(symbol)) {
      if (held.revision > askedAt || listed.some(({ id }) => id === held.id)) continue;
      Object.assign(held, { quantity: '0', missing: true });
    }
    for (const item of listed) {
      const held = this.bySymbol.get(symbol)?.get(item.id);
      const settled = held && held.revision <= askedAt && this.clock.elapsed() - held.storedAt > REST_LAG_MS;
      if (!held || held.missing || settled || !isOlder(item, held)) this.store(item, listed);
      else held.list = listed;
    }
  }

  openSymbols(): string[] {
    return [...this.bySymbol.keys()].filter((symbol) => this.open(symbol).length > 0);
  }

  /** Some position seems open and is not counted, since its close is taken to be on its way. */
  awaitsClose(symbol: string): boolean {
    return this.counted(symbol).length < this.open(symbol).length;
  }

  net(symbol: string): NetPosition {
    const { stamp = null, raw = null } = this.items(symbol).at(-1) ?? {};
    const counted = this.counted(symbol);
    const sum = (part: (item: Held) => Big | string | null): Big | null => {
      const parts = counted.map(part);
      return parts.every((value) => value !== null) ? parts.reduce<Big>((a, b) => a.plus(b), big(0)) : null;
    };
    const quantity = counted.reduce((total, item) => total.plus(item.quantity), big(0));
    if (quantity.eq(0)) return { symbol, quantity: '0', averagePrice: null, unrealizedPnl: null, stamp, raw };
    const cost = sum((item) => (item.averagePrice === null ? null : big(item.averagePrice).times(item.quantity)));
    const profit = sum((item) => item.unrealizedPnl);
    return {
      symbol,
      quantity: decimal(quantity),
      averagePrice: cost && decimal(cost.div(quantity)),
      unrealizedPnl: profit && decimal(profit),
      stamp,
      raw,
    };
  }

  private store(item: PositionItem, list: Held['list']): void {
    const items = this.bySymbol.get(item.symbol) ?? new Map<string, Held>();
    const held = items.get(item.id);
    // REST states no profit, and the same update must not look like a change for that.
    const same = held?.quantity === item.quantity && compareStamps(item.stamp, held.stamp) === 0;
    const unrealizedPnl = item.unrealizedPnl ?? (same ? held.unrealizedPnl : null);
    // Nor may a stamp in ms blur the one in ns.
    const stamp = same && (held.stamp?.length ?? 0) > (item.stamp?.length ?? 0) ? held.stamp : item.stamp;
    items.delete(item.id);
    items.set(item.id, {
      ...item,
      unrealizedPnl,
      stamp,
      list,
      missing: false,
      storedAt: this.clock.elapsed(),
      revision: ++this.revision,
    });
    this.bySymbol.set(item.symbol, items);
    dropOldest(items, KEPT_POSITIONS);
    dropOldest(this.bySymbol, KEPT_SYMBOLS);
  }

  /** Trades net, so only the newest open position counts, unless REST has listed others beside it. */
  private counted(symbol: string): Held[] {
    const open = this.open(symbol);
    const newest = open.at(-1);
    return open.filter((item) => item === newest || (item.list !== undefined && item.list === newest?.list));
  }

  private open(symbol: string): Held[] {
    return this.items(symbol).filter(isOpen);
  }

  /** Oldest first. */
  private items(symbol: string): Held[] {
    return [...(this.bySymbol.get(symbol)?.values() ?? [])].sort((a, b) => compareStamps(a.stamp, b.stamp));
  }
}

function dropOldest(map: Map<string, unknown>, limit: number): void {
  const [oldest] = map.keys();
  if (map.size > limit && oldest !== undefined) map.delete(oldest);
}
