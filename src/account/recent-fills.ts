import { isSameFill, type FillState } from './fills';

export const KEPT_FILLS = 1000;

/** The latest fills, filed by order so that booking one order does not go through all of them. */
export class RecentFills {
  /** Oldest first. */
  private fills: FillState[] = [];
  private readonly byOrderId = new Map<string, FillState[]>();

  get all(): readonly FillState[] {
    return this.fills;
  }

  /** Another symbol's order may have that id too. */
  withOrderId(id: string): readonly FillState[] {
    return this.byOrderId.get(id) ?? [];
  }

  add(fill: FillState): void {
    const ofOrder = this.byOrderId.get(fill.orderId) ?? [];
    ofOrder.push(fill);
    this.byOrderId.set(fill.orderId, ofOrder);
    if (this.fills.push(fill) <= KEPT_FILLS) return;
    const { orderId } = this.fills.shift() as FillState;
    const ofOldest = this.byOrderId.get(orderId) ?? [];
    ofOldest.shift();
    if (ofOldest.length === 0) this.byOrderId.delete(orderId);
  }

  correct(corrected: FillState): void {
    this.reset(this.fills.map((fill) => (isSameFill(fill, corrected) ? corrected : fill)));
  }

  reset(fills: readonly FillState[]): void {
    this.fills = [];
    this.byOrderId.clear();
    for (const fill of fills) this.add(fill);
  }
}
