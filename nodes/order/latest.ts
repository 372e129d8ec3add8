import type { Bracket, Order } from '../../src';
import type { AccountEvent } from '../../src/account/deliveries';
import { formatNumber } from '../../src/model/format';

function stopOf({ side, stopLoss, trailingStop }: Bracket): number | null {
  const stops = [stopLoss, trailingStop].filter((price) => price !== null);
  return stops.length === 0 ? null : side === 'buy' ? Math.max(...stops) : Math.min(...stops);
}

/** The node's last order and its bracket, followed after the reply. */
export class LatestOrder {
  private order: Order | undefined;
  private bracket: Bracket | undefined;
  /** By id: the node's brackets that have no working exit, the earlier ones too. */
  private readonly unprotected = new Map<string, Bracket>();

  get alarm(): Bracket | undefined {
    return [...this.unprotected.values()][0];
  }

  /** A bracket outlives a deploy, and so should what the node says of it. */
  takeOwn(bracket: Bracket): void {
    if (bracket.status === 'unprotected') this.unprotected.set(bracket.id, bracket);
    else this.unprotected.delete(bracket.id);
    if (!this.order && (this.bracket?.time ?? 0) <= bracket.time) this.bracket = bracket;
  }

  set(order: Order | undefined, bracket?: Bracket): void {
    this.order = order && { ...order };
    this.bracket = bracket && { ...bracket };
  }

  /** Returns whether the event was about them. */
  follow({ kind, payload }: AccountEvent): boolean {
    if (kind === 'order' && 'filled' in payload && this.isSameOrder(payload)) this.order = payload;
    else if (kind === 'bracket' && 'heldBy' in payload && payload.id === this.bracket?.id) this.bracket = payload;
    else return false;
    return true;
  }

  /** Such as `filled · stop 61,750`. `word` gives a status word in the editor's language. */
  text(word: (key: string) => string): string | undefined {
    const { order, bracket } = this;
    if (!bracket) return order && `${order.symbol} ${order.status}`;
    const { status, exitReason, exitPrice, takeProfit } = bracket;
    if (status === 'closed' || status === 'closing') {
      return `${status} · ${word(exitReason ?? 'close')}${exitPrice === null ? '' : ` ${formatNumber(exitPrice)}`}`;
    }
    const stop = stopOf(bracket);
    const level = stop ?? takeProfit;
    const lead = order?.status ?? bracket.symbol;
    if (status !== 'active' || level === null)
      return status === 'waiting' ? `${bracket.symbol} ${order?.status ?? status}` : `${lead} · ${status}`;
    return `${lead} · ${word(stop === null ? 'takeProfit' : 'stopLoss')} ${formatNumber(level)}`;
  }

  private isSameOrder({ symbol, id, clientOrderId }: Order): boolean {
    const { order } = this;
    return (
      symbol === order?.symbol && (id === order.id || (clientOrderId !== null && clientOrderId === order.clientOrderId))
    );
  }
}
