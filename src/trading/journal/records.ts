/** The lines of the journal. `docs/stored-files.md` describes them for users. */
import type { AccountNote } from '../../account/account';
import type { OrderState } from '../../account/order-state';
import type { OrderTerms } from '../../model/broker';
import type { Decimal } from '../../model/decimal';
import type { OrderType, Side, TimeInForce } from '../../model/payloads';
import { isObject, type JsonObject } from '../../model/wire';

export const JOURNAL_FORMAT = 1;

/** `released` is an unknown outcome that no longer blocks an identical order. */
export type Outcome = 'accepted' | 'rejected' | 'denied' | 'unknown' | 'released';

/** A new order or an amendment, written before it is sent. */
export interface Placement {
  event: 'place' | 'amend';
  time: number;
  /** Our id on the wire. */
  ref: string;
  clientOrderId: string;
  symbol: string;
  side: Side;
  type: OrderType;
  quantity?: Decimal;
  value?: Decimal;
  price?: Decimal;
  stopPrice?: Decimal;
  timeInForce?: TimeInForce;
  postOnly?: true;
  native?: JsonObject;
  /** What it adds to the day's value, in `currency`. */
  worth?: Decimal;
  currency?: string;
  multiplier?: Decimal;
  /** A digest of the request before rounding. */
  request: string;
  /** Orders with the same terms that were there before it. */
  lookalikes?: string[];
  /** The order that an amendment changes, and whether a new order takes its place. */
  amends?: string;
  replaces?: true;
  /** Learnt later. They are in this line only where it was carried over from an older file. */
  outcome?: Outcome;
  id?: string;
}

/** A finished order with its placement, in one line. `time` is that of its last change. */
export type PastOrder = Omit<OrderState, 'side' | 'type'> &
  Pick<Placement, 'clientOrderId' | 'side' | 'type' | 'request' | 'currency'> & {
    event: 'past';
    placedAt: number;
    worth: Decimal;
  };

export type JournalRecord =
  | Placement
  | PastOrder
  | { event: 'outcome'; time: number; ref: string; outcome: Outcome; id?: string; reason?: string }
  | { event: 'cancel'; time: number; symbol?: string; id?: string }
  | { event: 'halt' | 'resume' | 'reset'; time: number }
  | (AccountNote & { time: number });

/** What is absent is left out of the line. */
export function statedTerms(
  terms: OrderTerms,
): Omit<Placement, 'event' | 'time' | 'ref' | 'clientOrderId' | 'request'> {
  const { symbol, currency, multiplier } = terms.instrument;
  return {
    symbol,
    side: terms.side,
    type: terms.type,
    quantity: terms.quantity ?? undefined,
    value: terms.value ?? undefined,
    price: terms.price ?? undefined,
    stopPrice: terms.stopPrice ?? undefined,
    timeInForce: terms.timeInForce ?? undefined,
    postOnly: terms.postOnly || undefined,
    native: Object.keys(terms.native).length > 0 ? terms.native : undefined,
    currency: currency ?? undefined,
    multiplier: multiplier === '1' ? undefined : multiplier,
  };
}

const AMOUNT = /^-?\d+(\.\d+)?$/;
const OUTCOMES: readonly unknown[] = ['accepted', 'rejected', 'denied', 'unknown', 'released'];

const isText = (value: unknown): boolean => typeof value === 'string';
const isAmount = (value: unknown): boolean => typeof value === 'string' && AMOUNT.test(value);
const isAmountOrAbsent = (value: unknown): boolean => value === undefined || isAmount(value);

function hasSoundTerms(fields: unknown): fields is JsonObject {
  return (
    isObject(fields) &&
    isText(fields.symbol) &&
    typeof fields.time === 'number' &&
    isAmountOrAbsent(fields.quantity) &&
    isAmountOrAbsent(fields.price) &&
    isAmountOrAbsent(fields.stopPrice)
  );
}

function isSoundTally(tally: unknown): boolean {
  return isObject(tally) && isAmount(tally.counted) && [tally.cost, tally.fees, tally.unnamed].every(isAmountOrAbsent);
}

/** Checks what is computed with, so that a damaged line is found on reading and not in the middle of an order. */
export function isRecord(line: unknown): line is JournalRecord {
  if (!isObject(line) || typeof line.time !== 'number') return false;
  switch (line.event) {
    case 'place':
    case 'amend':
      return (
        hasSoundTerms(line) &&
        isText(line.ref) &&
        isText(line.clientOrderId) &&
        [line.value, line.worth, line.multiplier].every(isAmountOrAbsent)
      );
    case 'past':
      return (
        hasSoundTerms(line) &&
        typeof line.placedAt === 'number' &&
        [line.id, line.clientOrderId].every(isText) &&
        [line.filled, line.worth].every(isAmount) &&
        isAmountOrAbsent(line.averagePrice)
      );
    case 'outcome':
      return isText(line.ref) && OUTCOMES.includes(line.outcome);
    case 'order': {
      const { order, tally } = line;
      const soundTally = tally === undefined || (isSoundTally(tally) && Array.isArray((tally as JsonObject).ids));
      return (
        hasSoundTerms(order) &&
        isText(order.id) &&
        isAmount(order.filled) &&
        isAmountOrAbsent(order.averagePrice) &&
        soundTally
      );
    }
    case 'fill':
      return hasSoundTerms(line.fill) && isText(line.fill.id) && isText(line.fill.orderId) && isSoundTally(line);
    default:
      return ['cancel', 'halt', 'resume', 'reset'].includes(line.event as string);
  }
}
