/** Turns a request into terms that the venue's rules allow, or denies it. */
import { randomInt } from 'node:crypto';
import type { OrderTerms } from '../../model/broker';
import { big, ceilToStep, decimal, floorToStep, type Decimal } from '../../model/decimal';
import type { VenueDeclaration } from '../../model/declaration';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { deny, type OrderRequest } from './read';

const ID_CHARACTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

function newWireId(): string {
  return `tw${Array.from({ length: 20 }, () => ID_CHARACTERS[randomInt(ID_CHARACTERS.length)]).join('')}`;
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

function onGrid(name: string, amount: Decimal, unit: Decimal | null | undefined, round: 'up' | 'down' | null): Decimal {
  if (!unit) return amount;
  const [below, above] = [floorToStep(amount, unit), ceilToStep(amount, unit)];
  if (below.eq(above)) return amount;
  if (round === 'up') return decimal(above);
  if (round === 'down') return below.gt(0) ? decimal(below) : deny(`${name} ${amount} is below the smallest, ${unit}.`);
  const nearest = below.gt(0) ? `${decimal(below)} or ${decimal(above)}` : decimal(above);
  const grid = name === 'quantity' ? 'step' : 'tick';
  return deny(`${name} ${amount} is not a multiple of the ${grid} ${unit}. Use ${nearest}, or set round to true.`);
}

function inRange(name: string, amount: Decimal, min?: Decimal | null, max?: Decimal | null): void {
  if (min && big(amount).lt(min)) deny(`${name} ${amount} is below the venue's minimum of ${min}.`);
  if (max && big(amount).gt(max)) deny(`${name} ${amount} is above the venue's maximum of ${max}.`);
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
  const quantity = floorToStep(big(value).div(big(price).times(instrument.multiplier)), step);
  return quantity.gt(0) ? decimal(quantity) : deny(`value ${value} buys less than the smallest quantity, ${step}.`);
}

/** `marketPrice` turns the value of a market order into a quantity; with none, the venue does that. */
export function fitTerms(request: OrderRequest, instrument: Instrument, marketPrice: Decimal | null): OrderTerms {
  const { side, type, timeInForce, postOnly, native } = request;
  if (!instrument.orderTypes.includes(type)) {
    deny(`${instrument.symbol} takes no ${type} orders. Use ${instrument.orderTypes.join(', ') || 'another symbol'}.`);
  }
  const { stepSize, minQuantity, maxQuantity } = instrument.rules(type);
  const [price, stopPrice] = [fitPrice(request, instrument, 'price'), fitPrice(request, instrument, 'stopPrice')];
  const unitPrice = price ?? stopPrice ?? marketPrice;
  const quantity =
    request.quantity !== null
      ? onGrid('quantity', request.quantity, stepSize, request.round ? 'down' : null)
      : request.value && unitPrice && quantityFor(request.value, unitPrice, instrument, stepSize);
  if (quantity) inRange('quantity', quantity, minQuantity, maxQuantity);
  const value = quantity ? null : request.value;
  const terms = { side, type, quantity, value, price, stopPrice, timeInForce, postOnly, native };
  const worth = valueAt(instrument, terms, unitPrice);
  const { minValue, maxValue } = instrument.rules(type);
  if (worth !== null) inRange("The order's value", worth, minValue, maxValue);
  return { instrument, wireId: newWireId(), ...terms };
}

export function valueAt(
  { multiplier }: Instrument,
  { quantity, value }: Pick<OrderTerms, 'quantity' | 'value'>,
  price: Decimal | null,
): Decimal | null {
  return value ?? (quantity && price && decimal(big(quantity).times(price).times(multiplier)));
}
