/** Why a rehearsal's order could touch what the account had before. No I/O. */
import type { Order, Position, Quote } from '../model/payloads';

/** An order this near to the market could trade with the rehearsal's own. */
const REACH = 0.02;
const ELSEWHERE = 'Rehearse on a symbol that the account does not use.';

/** All of it is of the rehearsal's symbol. */
export interface AccountBefore {
  /** A buy adds to a balance, and not to a position. */
  isSpot: boolean;
  positions: readonly Position[];
  orders: readonly Order[];
  quote: Quote;
}

export function obstacleToLimit({ positions, quote: { symbol } }: AccountBefore): string | null {
  const isShort = positions.some(({ quantity }) => quantity < 0);
  return isShort ? `The account is short of ${symbol}, and a buy would reduce that. ${ELSEWHERE}` : null;
}

/** A venue nets a position: its average price would change, its exits could be replaced, and its oldest lot be sold. */
export function obstacleToBuy({ isSpot, positions, orders, quote }: AccountBefore): string | null {
  const { symbol, bid, ask } = quote;
  if (positions.some(({ quantity }) => quantity !== 0))
    return `The account has a position in ${symbol}, which a buy and a sale would change. ${ELSEWHERE}`;
  const isInReach = ({ side, price, stopPrice }: Order): boolean => {
    if (stopPrice !== null || price === null) return false;
    return side === 'buy' ? price >= (bid ?? 0) * (1 - REACH) : price <= (ask ?? Infinity) * (1 + REACH);
  };
  const rival = orders.find((order) => !isSpot || isInReach(order));
  return rival ? `The open order ${rival.id} on ${symbol} could be affected by a buy and a sale. ${ELSEWHERE}` : null;
}
