import type { Decimal } from '../../model/decimal';
import type { PaperOrder, PaperPosition, PaperState } from './state';

export interface PaperBalance {
  asset: string;
  total: Decimal;
  available: Decimal;
}

/** What one change did, in rows that later changes leave alone. */
export interface PaperChange {
  serial: number;
  orders: PaperOrder[];
  balances: PaperBalance[];
  positions: PaperPosition[];
  /** The ids of finished orders that are no longer kept. */
  dropped: string[];
}

/** A paper account as far as it is saved. Queries read this, since the books may be ahead of the disk. */
export class PaperStatement {
  serial = 0;
  readonly orders = new Map<string, PaperOrder>();
  readonly balances = new Map<string, PaperBalance>();
  readonly positions = new Map<string, PaperPosition>();

  constructor(opening: PaperChange) {
    this.enter(opening);
  }

  /** A copy. */
  get state(): PaperState {
    return {
      serial: this.serial,
      balances: [...this.balances.values()].map(({ asset, total }) => ({ asset, total })),
      positions: [...this.positions.values()],
      orders: [...this.orders.values()].map((order) => ({ ...order })),
    };
  }

  enter({ serial, orders, balances, positions, dropped }: PaperChange): void {
    this.serial = serial;
    for (const order of orders) this.orders.set(order.id, order);
    for (const id of dropped) this.orders.delete(id);
    for (const balance of balances) this.balances.set(balance.asset, balance);
    for (const position of positions) this.positions.set(position.symbol, position);
  }
}
