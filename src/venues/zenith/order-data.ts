import type { OrderTerms } from '../../model/broker';
import { exactNumber } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';
import { VALIDITIES } from './account-mappers';
import type { ZenithInstrument } from './instruments';
import { tagOf } from './wire';

/** `HiddenQuantity` is on top of the quantity, so it would change that too. */
const OURS =
  /^(Account|OrderID|RequestID|Route|Condition|Exchange|Code|Side|Style|Type|LimitPrice|Quantity|HiddenQuantity|Validity|Unit.*)$/i;
const DETAILS = ['MinimumQuantity', 'ExpiryDate', 'ShortType', 'Instructions', 'BrokerageSchedule'];
const VALUE_NEUTRAL = [...DETAILS, 'Flags'];

function deny(message: string): never {
  throw new TickwireError('denied', message);
}

/** A field of `Details` may be given in it or beside it. */
function splitNative({ Details = {}, ...rest }: Readonly<JsonObject>): { top: JsonObject; details: JsonObject } {
  if (!isObject(Details)) deny('native.Details must be an object.');
  const entries = Object.entries(rest);
  const part = (inDetails: boolean): JsonObject =>
    Object.fromEntries(entries.filter(([name]) => DETAILS.includes(name) === inDetails));
  return { top: part(false), details: { ...Details, ...part(true) } };
}

export function vetOrder({ native, side, stopPrice }: OrderTerms): string[] {
  const { top, details } = splitNative(native);
  const names = [...Object.keys(top), ...Object.keys(details)];
  const ours = names.find((name) => OURS.test(name) || /^Details$/i.test(name));
  if (ours) deny(`native cannot set ${ours}: Tickwire sets it, or it would change what Tickwire sets.`);
  // A broker that ignored the condition would buy at once.
  if (side === 'buy' && stopPrice !== null)
    throw new TickwireError('unsupported', 'Zenith documents stop orders for selling only.');
  return names.filter((name) => !VALUE_NEUTRAL.includes(name));
}

/** Denies an order whose tags differ: no tag means live money. */
export function orderData(terms: OrderTerms, account: string): JsonObject {
  const { symbol, code, exchange, route } = terms.instrument as ZenithInstrument;
  const { type, timeInForce, price, stopPrice } = terms;
  if (
    [symbol, exchange, typeof route.Market === 'string' ? route.Market : symbol].some(
      (name) => tagOf(name) !== tagOf(account),
    )
  ) {
    deny(
      `The tags of ${symbol} and the account ${account} differ. No tag means live money, so none is added or dropped.`,
    );
  }
  const { top, details } = splitNative(terms.native);
  return {
    ...top,
    Account: account,
    RequestID: terms.wireId,
    Details: {
      ...details,
      Exchange: exchange,
      Code: code,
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
