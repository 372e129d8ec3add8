/** Saxo takes an amendment as the whole order again, so every term that is not to change must be repeated. */
import type { LiveOrder, OrderTerms } from '../../model/broker';
import { excerpt } from '../../model/errors';
import type { JsonObject } from '../../model/wire';
import { DURATIONS } from './account-mappers';
import type { SaxoInstrument } from './instruments';
import { deny, durationOf, termsBody } from './order-body';
import { groupOf } from './wire';

const PLAIN_DURATIONS: readonly unknown[] = Object.values(DURATIONS);
const AUCTION_DURATIONS: readonly unknown[] = ['AtTheOpening', 'AtTheClose'];
const LOCAL_TIME = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d)?/;

function cannotKeep(id: string, what: string): never {
  return deny(`Amending the order ${id} would lose ${what}. Change it in Saxo's own platform.`);
}

function keptDuration(order: LiveOrder, terms: OrderTerms, listed: JsonObject): JsonObject {
  const isNamed = terms.timeInForce !== null && terms.timeInForce !== order.timeInForce;
  if (isNamed) return durationOf(terms);
  const duration = groupOf(listed, 'Duration' in listed ? 'Duration' : 'OrderDuration');
  const { DurationType, ExpirationDateTime, ExpirationDateContainsTime } = duration;
  // The list lags behind an earlier amendment, of which the events have told.
  if (PLAIN_DURATIONS.includes(DurationType))
    return { DurationType: order.timeInForce ? DURATIONS[order.timeInForce] : DurationType };
  if (AUCTION_DURATIONS.includes(DurationType)) return { DurationType };
  const [, date, time] = LOCAL_TIME.exec(String(ExpirationDateTime)) ?? [];
  if (DurationType !== 'GoodTillDate' || !date)
    return cannotKeep(order.id, `its duration (${excerpt(String(DurationType), 40)})`);
  // A request takes the exchange's local time, with no zone and no seconds.
  return { DurationType, ExpirationDateTime: time ? `${date}${time}:00` : date, ExpirationDateContainsTime };
}

/** Saxo moves the trigger by itself, so one that the amendment does not name is the tightest that is known. */
function keptTrail(order: LiveOrder, terms: OrderTerms, listed: JsonObject): JsonObject {
  const { TrailingStopDistanceToMarket, TrailingStopStep } = { ...listed, ...terms.native };
  if (!TrailingStopDistanceToMarket || !TrailingStopStep) return cannotKeep(order.id, 'its trailing distance');
  const asked = Number(terms.stopPrice);
  const present = Number(listed.Price ?? asked);
  const tightest = terms.side === 'sell' ? Math.max(asked, present) : Math.min(asked, present);
  const OrderPrice = asked === Number(order.stopPrice) ? tightest : asked;
  return { TrailingStopDistanceToMarket, TrailingStopStep, OrderPrice };
}

/** `listed` is the order as a row, an event or our own request has it. It keeps its id and its reference. */
export function amendmentBody(order: LiveOrder, terms: OrderTerms, listed: JsonObject, AccountKey: string): JsonObject {
  if (listed.AlgoStrategyName ?? listed.AlgoOrderData) cannotKeep(order.id, 'its algorithm');
  if (listed.OrderAmountType === 'CashAmount') cannotKeep(order.id, 'its amount in cash');
  const instrument = terms.instrument as SaxoInstrument;
  const ours = termsBody(instrument, terms, AccountKey);
  const OrderType = listed.OpenOrderType ?? listed.OrderType ?? ours.OrderType;
  const trail =
    typeof OrderType === 'string' && OrderType.startsWith('TrailingStop') ? keptTrail(order, terms, listed) : {};
  return {
    IsForceOpen: instrument.canForceOpen ? listed.IsForceOpen : undefined,
    ToOpenClose: listed.ToOpenClose === 'Undefined' ? undefined : listed.ToOpenClose,
    ...terms.native,
    ...ours,
    ...trail,
    OrderType,
    OrderDuration: keptDuration(order, terms, listed),
    Orders: undefined,
    OrderId: order.id,
    ExternalReference: listed.ExternalReference ?? order.wireId ?? undefined,
  };
}
