import { hasEndedShort, isLive, type OrderState } from '../../account/order-state';
import { foldSymbol } from '../../market/symbols';
import { TickwireError } from '../../model/errors';
import { quoted } from '../../model/typed';
import type { OrderAnswer } from '../answers';
import { hasEnded } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { describePlacement, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { OrderLookup } from './lookup';

export interface Repeat {
  clientOrderId: string;
  symbol: string;
  digest: string;
}

/** Keeps a `clientOrderId` from making a second order. */
export class UsedIds {
  constructor(
    private readonly journal: Journal,
    private readonly lookup: OrderLookup,
    private readonly idMs: number,
  ) {}

  /** The answer where it needs no venue: the id is young, and its symbol is spelled the same. */
  answerOffline(repeat: Repeat): OrderAnswer | undefined {
    const first = this.journal.ledger.byClientOrderId(repeat.clientOrderId);
    const isPlain = first && this.isYoung(first) && foldSymbol(repeat.symbol) === foldSymbol(first.symbol);
    return isPlain ? this.answer({ ...repeat, symbol: first.symbol }) : undefined;
  }

  /** The order that has used the id, if it is taken. `symbol` is in the venue's spelling. */
  answer({ clientOrderId, symbol, digest }: Repeat): OrderAnswer | undefined {
    const first = this.holderOf(clientOrderId);
    if (!first) return this.requireNoBracket(clientOrderId);
    const name = describePlacement(first);
    if (first.symbol !== symbol || first.request !== digest) {
      deny(`clientOrderId ${quoted(clientOrderId)} was used for other terms: ${name}. Use a new id.`);
    }
    const order = this.lookup.madeBy(first);
    if (order && first.stopIgnored) {
      const fate = `It is ${order.status}, with ${order.filled} filled. Nothing was sent now.`;
      const details = { reason: 'stopIgnored', id: order.id, filled: Number(order.filled), clientOrderId } as const;
      throw new TickwireError(
        'rejected',
        `The venue ignored the stop ${name} and took a plain order. ${fate}`,
        details,
      );
    }
    if (order?.endWithheld) {
      const lack = 'but the venue has not said how much of it had filled. Nothing was sent now.';
      throw new TickwireError('unknown', `The order ${name} is ${order.status}, ${lack}`, { clientOrderId });
    }
    const mayBeReplaced = order?.replacing === true && hasEndedShort(order);
    if (order && !order.lost && !mayBeReplaced) return { order: this.lookup.payload(order), duplicate: true };
    const advice = 'Nothing was sent now. Check at the venue, then send "release" to a control node to free the id.';
    throw new TickwireError('unknown', `The order ${name} may be live. ${advice}`, { clientOrderId });
  }

  holderOf(clientOrderId: string): Placement | undefined {
    const first = this.journal.ledger.byClientOrderId(clientOrderId);
    if (!first) return undefined;
    const order = this.lookup.madeBy(first);
    if (order?.status === 'rejected' && order.filled === '0') return undefined;
    return this.isYoung(first) || mayBeLive(order) || this.hasLiveBracket(clientOrderId) ? first : undefined;
  }

  private isYoung(placement: Placement): boolean {
    // Reading the clock may correct the placement's time, so it comes first.
    const now = this.journal.now();
    return now - placement.time < this.idMs;
  }

  private hasLiveBracket(id: string): boolean {
    const bracket = this.journal.ledger.brackets.get(id);
    return bracket !== undefined && !hasEnded(bracket);
  }

  private requireNoBracket(id: string): undefined {
    const { entryRef } = this.journal.ledger.brackets.get(id) ?? {};
    const isProtecting = this.hasLiveBracket(id) && entryRef === undefined;
    return isProtecting ? deny(`clientOrderId ${quoted(id)} names a bracket. Use a new id.`) : undefined;
  }
}

function mayBeLive(order: OrderState | undefined): boolean {
  return order === undefined || order.lost === true || order.replacing === true || isLive(order);
}
