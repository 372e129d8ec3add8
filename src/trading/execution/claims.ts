/** What open orders would take of a holding, those in flight or in doubt included. */
import type { OrderState } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import { big, sum, type Big } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import type { Ledger } from '../journal/ledger';
import { fits, type Placement } from '../journal/placement';

export interface Claim {
  /** Absent for an order that Tickwire did not place. */
  placement: Placement | undefined;
  quantity: Big;
}

export interface HoldingName {
  symbol: string;
  base?: string | null;
}

export function total(claims: readonly Claim[]): Big {
  return sum(claims.map(({ quantity }) => quantity));
}

/** Until the search has found it, such an exit shows as a stranger's order, and a take-profit as a stop-limit. */
function lostTiedExit({ unsettled }: Ledger, order: OrderState): Placement | undefined {
  const asAsked: OrderState = order.type === 'stopLimit' ? { ...order, type: 'limit' } : order;
  const couldBe = (placement: Placement): boolean =>
    !placement.lookalikes?.includes(order.id) && fits(placement, asAsked);
  return [...unsettled].find((placement) => placement.tied && couldBe(placement));
}

/** Oldest first. A pair counts once, and an exit that the venue ends with the position not at all. */
export function claimsOn({ symbol, base }: HoldingName, side: Side, orders: OrderTable, ledger: Ledger): Claim[] {
  const claims = new Map<string, Claim>();
  const claim = (
    key: string,
    order: OrderState | Placement,
    filled: string,
    placement: Placement | undefined,
  ): void => {
    const sellsIt = order.side === side && (order.symbol === symbol || (Boolean(base) && order.base === base));
    const paysWithIt = Boolean(base) && side === 'sell' && order.side === 'buy' && placement?.currency === base;
    if (placement?.tied || !(sellsIt || paysWithIt)) return;
    const rest = big(order.quantity ?? 0).minus(filled);
    const quantity = sellsIt ? rest : rest.times(order.price ?? order.stopPrice ?? 0);
    const group = placement?.pair ?? key;
    if (quantity.gt(claims.get(group)?.quantity ?? 0)) claims.set(group, { placement, quantity });
  };
  for (const { state } of orders.possiblyOpen()) {
    const placement = ledger.placements.get(state.ref ?? '') ?? lostTiedExit(ledger, state);
    claim(state.listId ?? `order ${state.symbol} ${state.id}`, state, state.filled, placement);
  }
  for (const placement of ledger.unsettled) {
    const key = `order ${placement.symbol} ${placement.amends ?? placement.ref}`;
    if (placement.outcome !== 'released') claim(key, placement, '0', placement);
  }
  return [...claims.values()];
}
