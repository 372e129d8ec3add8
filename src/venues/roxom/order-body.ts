import type { OrderTerms } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import { quoted } from '../../model/typed';
import { PERPETUAL } from './instruments';
import type { Body } from './signing';

const OWN_FIELDS = [
  'symbol',
  'instType',
  'orderType',
  'side',
  'qty',
  'px',
  'triggerPx',
  'timeInForce',
  'postOnly',
  'unit',
];
const HARMLESS_FIELDS = ['cancelAt', 'clientOrderId'];

function deny(message: string): never {
  throw new TickwireError('denied', message);
}

/** How Roxom signs nested, empty or fractional values is unknown, and `&` or `=` would let one field pose as two. */
function readNativeField(name: string, value: unknown): Body[string] {
  if (OWN_FIELDS.some((own) => own.toLowerCase() === name.toLowerCase())) {
    const hint = name === 'timeInForce' ? ' For a gtd order, give native.cancelAt alone.' : '';
    deny(`native cannot change ${name}, which Tickwire sets.${hint}`);
  }
  if (!/^[a-z][a-z\d_]{0,63}$/i.test(name)) deny(`native cannot have a field called ${quoted(name)}.`);
  if (name === 'cancelAt') {
    const digits = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
    return /^[1-9]\d{12}$/.test(digits) ? Number(digits) : deny('native.cancelAt must be a time in epoch ms.');
  }
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isSafeInteger(value))) return value;
  if (typeof value === 'string' && /^[^&=]+$/.test(value)) return value;
  return deny(`native.${name} must be true, false, a whole number, or text with no & or =. Write decimals as text.`);
}

function nativeFields({ native }: OrderTerms): Body {
  const given = Object.entries(native).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, readNativeField(name, value)]));
}

/** No id of ours goes along: no request is known to take one, and an unknown field may void the signature. */
export function orderBody(terms: OrderTerms): Body {
  const { instrument, side, type, quantity, price, stopPrice, timeInForce, postOnly } = terms;
  const native = nativeFields(terms);
  const dated = 'cancelAt' in native;
  if (dated && timeInForce === 'ioc') deny('An ioc order cannot have native.cancelAt.');
  const lifetime = dated ? 'gtd' : (timeInForce ?? (type === 'market' ? null : 'gtc'));
  return {
    ...native,
    symbol: instrument.symbol,
    instType: PERPETUAL,
    orderType: type.toLowerCase(),
    side,
    qty: quantity ?? deny('Roxom needs a quantity.'),
    ...(price !== null && { px: price }),
    ...(stopPrice !== null && { triggerPx: stopPrice }),
    ...(lifetime !== null && { timeInForce: lifetime }),
    ...(postOnly && { postOnly }),
    unit: 'btc',
  };
}

/** Throws `denied` for an order that cannot be written. Returns the `native` fields whose effect is not known. */
export function vetOrder(terms: OrderTerms): string[] {
  return Object.keys(orderBody(terms)).filter((name) => !OWN_FIELDS.includes(name) && !HARMLESS_FIELDS.includes(name));
}
