import type { OrderTerms } from '../../model/broker';
import { decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { quoted } from '../../model/typed';
import { WIRE_TYPES } from './instrument-mapper';
import type { Params } from './wire';

const OURS =
  /^(symbol|side|type|quantity|quoteOrderQty|price|stopPrice|timeInForce|newClientOrderId|newOrderRespType|cancel.*|orderRateLimitExceededMode|apiKey|signature|timestamp|recvWindow|returnRateLimits)$/i;
const VALUE_NEUTRAL = ['icebergQty', 'strategyId', 'strategyType', 'selfTradePreventionMode'];

export function deny(message: string): never {
  throw new TickwireError('denied', message);
}

export function orderIdOf(id: string): number {
  if (!/^\d{1,15}$/.test(id)) throw new TickwireError('config', `${quoted(id)} is not the id of a Binance order.`);
  return Number(id);
}

/** Binance signs the text as it is sent, and takes no exponent. */
export function plainParams(fields: Readonly<Record<string, unknown>>, owner: string): Params {
  const entries = Object.entries(fields).map(([name, value]): [string, Params[string]] => {
    if (!/^[A-Za-z]\w*$/.test(name)) deny(`${owner} cannot have a field ${quoted(name)}.`);
    if (typeof value === 'number' && Number.isFinite(value))
      return [name, Number.isSafeInteger(value) ? value : decimal(value)];
    if (typeof value === 'boolean' || (typeof value === 'string' && /^[^&=]+$/.test(value))) return [name, value];
    return deny(`${owner}.${name} must be a number, true, false, or text with no & or =.`);
  });
  return Object.fromEntries(entries);
}

export function vetOrder({ type, timeInForce, native }: OrderTerms): string[] {
  const names = Object.keys(plainParams(native, 'native'));
  const ours = names.find((name) => OURS.test(name));
  if (ours) deny(`native cannot set ${ours}: Tickwire sets it.`);
  if ((type === 'market' && timeInForce === 'fok') || (type === 'stop' && (timeInForce ?? 'gtc') !== 'gtc')) {
    deny(`Binance has no ${timeInForce} for a ${type} order.`);
  }
  return names.filter((name) => !VALUE_NEUTRAL.includes(name));
}

/** Binance refuses any parameter that the type does not use. */
export function orderParams(terms: OrderTerms): Params {
  const { instrument, side, type, postOnly, price } = terms;
  return {
    ...plainParams(terms.native, 'native'),
    symbol: instrument.symbol,
    side: side.toUpperCase(),
    type: postOnly ? 'LIMIT_MAKER' : WIRE_TYPES[type],
    timeInForce: price === null || postOnly ? undefined : (terms.timeInForce ?? 'gtc').toUpperCase(),
    quantity: terms.quantity ?? undefined,
    quoteOrderQty: terms.value ?? undefined,
    price: price ?? undefined,
    stopPrice: terms.stopPrice ?? undefined,
    newClientOrderId: terms.wireId,
    // Most types answer with no status by default.
    newOrderRespType: 'FULL',
  };
}
