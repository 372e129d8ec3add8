/** Why a rehearsal's order could cost too much, or touch what the account had before. No I/O. */
import type { Order, Position, Quote } from '../model/payloads';

/** An order this near to the market could trade with the rehearsal's own. */
const REACH = 0.02;
/** In percent. A buy and a sale lose the spread, and the stop must lie beyond it. */
const WIDEST_SPREAD = 2;
export const ELSEWHERE = 'Rehearse on a symbol that the account does not use.';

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

export function obstacleInQuote({ symbol, delayedMinutes, bid, ask }: Quote): string | null {
  if (delayedMinutes) return `The prices of ${symbol} are delayed, so what a buy would cost is not known.`;
  if (!bid || !ask) return `${symbol} lacks a bid or an ask, so a buy might not be sold again.`;
  const spread = (100 * (ask - bid)) / bid;
  if (spread <= WIDEST_SPREAD) return null;
  return `The spread of ${symbol} is ${spread.toFixed(1)}%, which a buy and a sale would lose. Rehearse on a symbol that trades more.`;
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
