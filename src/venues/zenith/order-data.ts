import type { LiveOrder, OrderTerms } from '../../model/broker';
import { big, decimal, exactNumber, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { asDecimal, asObject, isObject, optional, type JsonObject } from '../../model/wire';
import { VALIDITIES } from './account-mappers';
import type { ZenithInstrument } from './instruments';
import { chosenRoute, litRoute } from './routing';
import { tagOf } from './wire';

/** `HiddenQuantity` is on top of the quantity, so it would change that too. */
const OURS =
  /^(Account|OrderID|RequestID|Route|Condition|Details|Exchange|Code|Side|Style|Type|LimitPrice|Quantity|HiddenQuantity|Validity|Unit.*)$/i;
const DETAILS = ['MinimumQuantity', 'ExpiryDate', 'ShortType', 'Instructions', 'BrokerageSchedule'];
const VALUE_NEUTRAL = [...DETAILS, 'Flags'];

interface NativeParts {
  top: JsonObject;
  details: JsonObject;
  route: JsonObject | undefined;
}

function deny(message: string): never {
  throw new TickwireError('denied', message);
}

/** A field of `Details` may be given in it or beside it. */
function splitNative({ native, instrument }: OrderTerms): NativeParts {
  const { Details = {}, Route, ...rest } = native;
  if (!isObject(Details)) deny('native.Details must be an object.');
  const entries = Object.entries(rest);
  const part = (inDetails: boolean): JsonObject =>
    Object.fromEntries(entries.filter(([name]) => DETAILS.includes(name) === inDetails));
  const route = Route === undefined ? undefined : chosenRoute(instrument as ZenithInstrument, Route);
  return { top: part(false), details: { ...Details, ...part(true) }, route };
}

export function vetOrder(terms: OrderTerms): string[] {
  const { top, details } = splitNative(terms);
  const names = [...Object.keys(top), ...Object.keys(details)];
  const ours = names.find((name) => OURS.test(name));
  if (ours) deny(`native cannot set ${ours}: Tickwire sets it, or it would change what Tickwire sets.`);
  // A broker that ignored the condition would buy at once.
  if (terms.side === 'buy' && terms.stopPrice !== null)
    throw new TickwireError('unsupported', 'Zenith documents stop orders for selling only.');
  return names.filter((name) => !VALUE_NEUTRAL.includes(name));
}

function requireSameTags({ symbol, exchange }: ZenithInstrument, route: JsonObject | undefined, account: string): void {
  const names = [symbol, exchange, typeof route?.Market === 'string' ? route.Market : symbol];
  if (names.every((name) => tagOf(name) === tagOf(account))) return;
  deny(
    `The tags of ${symbol} and the account ${account} differ. No tag means live money, so none is added or dropped.`,
  );
}

/** `tradingMarkets` is the provider's list of them. */
export function orderData(terms: OrderTerms, account: string, tradingMarkets: readonly JsonObject[]): JsonObject {
  const instrument = terms.instrument as ZenithInstrument;
  const { type, timeInForce, price, stopPrice } = terms;
  const { top, details, route = litRoute(instrument, tradingMarkets) } = splitNative(terms);
  requireSameTags(instrument, route, account);
  return {
    ...top,
    Account: account,
    RequestID: terms.wireId,
    Details: {
      ...details,
      Exchange: instrument.exchange,
      Code: instrument.code,
      Side: terms.side === 'buy' ? 'Bid' : 'Ask',
      Style: 'Market',
      Type: price === null ? 'Market' : 'Limit',
      LimitPrice: exactNumber(price),
      Quantity: exactNumber(terms.quantity),
      Validity: VALIDITIES[timeInForce ?? (type === 'market' ? 'day' : 'gtc')],
    },
    Route: route,
    Condition:
      stopPrice === null
        ? undefined
        : { Name: 'StopLoss', Stop: exactNumber(stopPrice), Reference: 'Last', Direction: 'Down' },
  };
}

/** A new total changes the visible part, since the hidden one was not named. */
function visibleQuantity(total: Decimal, { HiddenQuantity }: JsonObject): number | undefined {
  const hidden = optional(asDecimal, HiddenQuantity, 'HiddenQuantity') ?? '0';
  if (big(total).lte(hidden)) deny(`${hidden} of the order is hidden, so its new quantity must be more than that.`);
  return exactNumber(decimal(big(total).minus(hidden)));
}

/**
 * An amendment replaces an order's details whole. So it starts from `current`, Zenith's own copy of the order, and
 * changes only that in which `terms` differ from `order`. With no route, the order keeps its own.
 */
export function amendmentData(order: LiveOrder, terms: OrderTerms, current: JsonObject, account: string): JsonObject {
  const { top, details: named, route } = splitNative(terms);
  requireSameTags(terms.instrument as ZenithInstrument, route, account);
  const changed = (field: 'quantity' | 'price' | 'stopPrice'): Decimal | null => {
    const wanted = terms[field];
    return wanted === null || big(wanted).eq(order[field] ?? 0) ? null : wanted;
  };
  const kept = Object.entries({ ...asObject(current.Details, 'Details'), ...named, Style: 'Market' });
  const Details: JsonObject = Object.fromEntries(kept.filter(([, value]) => value !== null));
  const Condition = isObject(current.Condition) ? { ...current.Condition } : undefined;

  const quantity = changed('quantity');
  if (quantity !== null) Details.Quantity = visibleQuantity(quantity, Details);
  if (changed('price') !== null) Details.LimitPrice = exactNumber(terms.price);
  if (changed('stopPrice') !== null) {
    if (!Condition) deny(`The order ${order.id} has no trigger any more, so its stop price cannot be changed.`);
    Condition.Stop = exactNumber(terms.stopPrice);
  }
  if (terms.timeInForce !== null && terms.timeInForce !== order.timeInForce) {
    if (terms.timeInForce !== 'gtc' && Details.ExpiryDate !== undefined) {
      deny(`The order's expiry date does not go with ${terms.timeInForce}. To drop it, set native.ExpiryDate to null.`);
    }
    Details.Validity = VALIDITIES[terms.timeInForce];
  }
  return { ...top, Account: account, OrderID: current.ID, RequestID: terms.wireId, Details, Route: route, Condition };
}
