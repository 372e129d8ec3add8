import type { Bracket, Order } from '../model/payloads';

export interface OrderAnswer {
  order: Order;
  /** The `clientOrderId` had been used, so nothing was sent and this is the first order. */
  duplicate: boolean;
  /** Its exits, if it has any. */
  bracket?: Bracket;
}

/** The answer to `protect`, and to an `amend` or `cancel` of a bracket alone. */
export interface BracketAnswer {
  order?: undefined;
  duplicate: boolean;
  bracket: Bracket;
}
