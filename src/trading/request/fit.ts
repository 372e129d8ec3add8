/** Turns a request into terms that the venue's rules allow, or denies it. */
import { randomUUID } from 'node:crypto';
import type { OrderTerms } from '../../model/broker';
import { big, ceilToStep, decimal, floorToStep, isLess, isOnStep, type Decimal } from '../../model/decimal';
import type { VenueDeclaration } from '../../model/declaration';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { deny } from './amounts';
import { goesAsLimit } from './marketable';
import type { OrderRequest } from './read';

const NOISY_DIGITS = 13;
/** Where no step says what was meant, it takes all the digits of a double to tell noise. */
const DOUBLE_DIGITS = 16;
const NOISE_OF_AMOUNT = '1e-9';
const NOISE_OF_UNIT = '1e-3';
const SMALLEST_VALUE = '0.00000001';

/** An order's size once shares are worked out. Exactly one amount is set. */
export interface Amounts {
  quantity: Decimal | null;
  value: Decimal | null;
  /** It was worked out here, so it is rounded down unasked. */
  isShare: boolean;
}

export function newWireId(): string {
  const random = randomUUID();
  return `tw${random.slice(0, 8)}${random.slice(-12)}`;
}

export function isOurWireId(id: string): boolean {
  return /^tw[0-9a-f]{20}$/.test(id);
}

function unsupported(message: string): never {
  throw new TickwireError('unsupported', message);
}

/** The checks that need no instrument, so that they give the same answer offline. */
export function checkShape(
  request: OrderRequest,
  { label, orderTypes, timesInForce, postOnly }: VenueDeclaration,
): void {
  const { type, timeInForce } = request;
  if (!orderTypes.includes(type)) unsupported(`${label} has no ${type} orders. Use ${orderTypes.join(', ')}.`);
  if (timeInForce && !timesInForce.includes(timeInForce)) {
    unsupported(`${label} has no timeInForce ${timeInForce}. Use ${timesInForce.join(', ')}.`);
  }
  const needed = {
    price: type === 'limit' || type === 'stopLimit',
    stopPrice: type === 'stop' || type === 'stopLimit',
  };
  for (const field of ['price', 'stopPrice'] as const) {
    if (needed[field] && request[field] === null) deny(`A ${type} order needs a ${field}.`);
    if (!needed[field] && request[field] !== null) deny(`A ${type} order takes no ${field}. Check its type.`);
  }
  if (!request.postOnly) return;
  if (!postOnly) unsupported(`${label} has no postOnly orders.`);
  if (type !== 'limit' || timeInForce === 'ioc' || timeInForce === 'fok')
    deny('postOnly is for limit orders that rest.');
}

/** `0.3 - 0.1` is 0.19999999999999998 to a flow. Only an amount with that many digits can be such noise. */
function withoutNoise(amount: Decimal, unit: Decimal, digits = NOISY_DIGITS): Decimal {
  if (amount.length < digits || amount.replace(/^[0.]+|\./g, '').length < digits) return amount;
  const nearest = big(amount).div(unit).round().times(unit);
  const error = nearest.minus(amount).abs();
  const isNoise = error.lte(big(amount).times(NOISE_OF_AMOUNT)) && error.lte(big(unit).times(NOISE_OF_UNIT));
  return isNoise ? decimal(nearest) : amount;
}

function onGrid(name: string, asked: Decimal, unit: Decimal | null | undefined, round: 'up' | 'down' | null): Decimal {
  if (!unit) return asked;
  const amount = withoutNoise(asked, unit);
  if (isOnStep(amount, unit)) return amount;
  const below = floorToStep(amount, unit);
  const above = ceilToStep(amount, unit);
  if (round === 'up') return decimal(above);
  if (round === 'down') return below.gt(0) ? decimal(below) : deny(`${name} ${amount} is below the smallest, ${unit}.`);
  const nearest = below.gt(0) ? `${decimal(below)} or ${decimal(above)}` : decimal(above);
  const grid = name === 'price' || name === 'stopPrice' ? 'tick' : 'step';
  return deny(`${name} ${amount} is not a multiple of the ${grid} ${unit}. Use ${nearest}, or set round to true.`);
}

function inRange(name: string, amount: Decimal, min?: Decimal | null, max?: Decimal | null): void {
  if (min && isLess(amount, min)) deny(`${name} ${amount} is below the venue's minimum of ${min}.`);
  if (max && isLess(max, amount)) deny(`${name} ${amount} is above the venue's maximum of ${max}.`);
}

/** Rounding never worsens a price: a buy goes down, a sell up. */
function fitPrice(request: OrderRequest, instrument: Instrument, field: 'price' | 'stopPrice'): Decimal | null {
  const asked = request[field];
  if (asked === null) return null;
  const direction = request.side === 'buy' ? 'down' : 'up';
  const price = onGrid(field, asked, instrument.tickAt(asked, field), request.round ? direction : null);
  const { minPrice, maxPrice } = instrument.rules(request.type);
  inRange(field, price, minPrice, maxPrice);
  return price;
}

function quantityFor(value: Decimal, price: Decimal, instrument: Instrument, step?: Decimal | null): Decimal {
  if (!step) deny(`The step of ${instrument.symbol} is not known, so value cannot be used. Give a quantity.`);
  const exact = big(withoutNoise(value, SMALLEST_VALUE)).div(big(price).times(instrument.multiplier));
  const quantity = floorToStep(exact, step);
  return quantity.gt(0) ? decimal(quantity) : deny(`value ${value} buys less than the smallest quantity, ${step}.`);
}

/** The venue's bounds on an order's size. `price` is null where the value cannot be told. */
export function checkSize(
  instrument: Instrument,
  terms: Pick<OrderTerms, 'type' | 'quantity' | 'value'>,
  price: Decimal | null,
): void {
  const { minQuantity, maxQuantity, minValue, maxValue } = instrument.rules(terms.type);
  if (terms.quantity) inRange('quantity', terms.quantity, minQuantity, maxQuantity);
  const worth = valueAt(instrument, terms, price);
  if (worth !== null) inRange("The order's value", worth, minValue, maxValue);
}

/** `marketPrice` turns the value of a market order into a quantity; with none, the venue does that. */
export function fitTerms(
  request: OrderRequest,
  size: Amounts,
  instrument: Instrument,
  marketPrice: Decimal | null,
  fallbackStep: Decimal | null,
): OrderTerms {
  const { side, type, timeInForce, postOnly, native } = request;
  if (!instrument.orderTypes.includes(type) && !goesAsLimit(request, instrument)) {
    deny(`${instrument.symbol} takes no ${type} orders. Use ${instrument.orderTypes.join(', ') || 'another symbol'}.`);
  }
  const { stepSize, valueStep } = instrument.rules(type);
  const price = fitPrice(request, instrument, 'price');
  const stopPrice = fitPrice(request, instrument, 'stopPrice');
  const unitPrice = price ?? stopPrice ?? marketPrice;
  const rounding = request.round || size.isShare ? 'down' : null;
  let { quantity, value } = size;
  if (quantity !== null && !stepSize && !size.isShare && !request.isExit)
    quantity = withoutNoise(quantity, SMALLEST_VALUE, DOUBLE_DIGITS);
  if (quantity !== null) quantity = onGrid('quantity', quantity, stepSize, rounding);
  else if (value !== null && unitPrice === null) value = onGrid('value', value, valueStep, rounding);
  else if (value !== null && unitPrice !== null) {
    quantity = quantityFor(value, unitPrice, instrument, stepSize ?? fallbackStep);
    value = null;
  }
  return {
    instrument,
    wireId: newWireId(),
    side,
    type,
    quantity,
    value,
    price,
    stopPrice,
    timeInForce,
    postOnly,
    native,
  };
}

export function valueAt(
  { multiplier }: Instrument,
  { quantity, value }: Pick<OrderTerms, 'quantity' | 'value'>,
  price: Decimal | null,
): Decimal | null {
  return value ?? (quantity && price && decimal(big(quantity).times(price).times(multiplier)));
}
