/** The lines of the journal. `docs/stored-files.md` describes them for users. */
import type { AccountNote } from '../../account/account-events';
import type { DeliveryMark, LastingEvent } from '../../account/deliveries';
import type { OrderState } from '../../account/order-state';
import type { Decimal } from '../../model/decimal';
import { isObject, type JsonObject } from '../../model/wire';
import { isSoundBracket, type BracketRecord } from './bracket-record';
import { isAmount, isAmountOrAbsent, isText } from './field-checks';
import type { Outcome, Placement } from './placement';
import { isSoundBooked, isSoundTradeChange, type TradeRecord } from './trade-record';

/** Every line of format 1 is also one of format 2. Format 3 adds the trades, and `upgrade/` makes them. */
export const JOURNAL_FORMAT = 3;

/** A finished order with its placement, in one line. `time` is that of its last change. */
export type PastOrder = Omit<OrderState, 'side' | 'type'> &
  Pick<Placement, 'clientOrderId' | 'side' | 'type' | 'request' | 'currency'> & {
    event: 'past';
    placedAt: number;
    worth: Decimal;
  };

export type ChangeNote = AccountNote | BracketRecord | TradeRecord;

export type JournalRecord =
  | Placement
  | PastOrder
  | { event: 'outcome'; time: number; ref: string; outcome: Outcome; id?: string; reason?: string; stopIgnored?: true }
  /** With `ref`, the order is to be cancelled as soon as it is found. */
  | { event: 'cancel'; time: number; symbol?: string; id?: string; ref?: string }
  /** `resume` is the line of format 1 that did both `unhalt` and a release. */
  | { event: 'halt' | 'unhalt' | 'resume' | 'reset'; time: number }
  /** The clock was corrected: these are the true times of those placements. */
  | { event: 'clock'; time: number; times: Record<string, number> }
  | ({ event: 'delivery' } & DeliveryMark)
  | { event: 'undelivered'; time: number; emit: LastingEvent }
  | (ChangeNote & { time: number; emit?: LastingEvent });

const OUTCOMES: readonly unknown[] = ['accepted', 'rejected', 'denied', 'unknown', 'released'];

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
  if (!isObject(tally)) return false;
  const paid = isObject(tally.paid) ? Object.values(tally.paid) : [];
  return isAmount(tally.counted) && [tally.cost, tally.fees, tally.unnamed, ...paid].every(isAmountOrAbsent);
}

function isSoundEvent(event: unknown): boolean {
  return isObject(event) && typeof event.serial === 'number' && isText(event.topic) && isObject(event.payload);
}

/** Checks what is computed with, so that a damaged line is found on reading and not in the middle of an order. */
export function isRecord(line: unknown): line is JournalRecord {
  if (!isObject(line) || typeof line.time !== 'number') return false;
  if (line.emit !== undefined && !isSoundEvent(line.emit)) return false;
  switch (line.event) {
    case 'place':
    case 'amend':
      return (
        hasSoundTerms(line) &&
        isText(line.ref) &&
        isText(line.clientOrderId) &&
        [line.value, line.worth, line.multiplier, line.step, line.expectedPrice].every(isAmountOrAbsent) &&
        (line.booked === undefined || isSoundBooked(line.booked))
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
    case 'correction':
      return hasSoundTerms(line.fill);
    case 'bracket':
      return isSoundBracket(line.bracket);
    case 'trades':
      return isSoundTradeChange(line);
    case 'filed':
      return Array.isArray(line.keys) && line.keys.every(isText);
    case 'trail':
      return isText(line.id) && isAmount(line.peak);
    case 'clock':
      return isObject(line.times) && Object.values(line.times).every((time) => typeof time === 'number');
    case 'delivery':
      return isText(line.listener) && typeof line.serial === 'number' && typeof (line.heardUntil ?? 0) === 'number';
    case 'undelivered':
      return line.emit !== undefined;
    default:
      return ['cancel', 'halt', 'unhalt', 'resume', 'reset'].includes(line.event as string);
  }
}
