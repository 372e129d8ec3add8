/** Turns the terms of a call into paper orders. */
import type { ExitBroker, ExitTerms, OrderTerms } from '../../model/broker';
import { big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { PaperBooks } from './books';
import { refuse } from './rules';
import type { PaperOrder } from './state';

/** For an order by value in an instrument that has no step. */
const FINEST_STEP = '0.00000001';
const CASH = 'CASH';

/** What an instrument is paid in. Stored accounts may hold `CASH` for those that name no currency, and go on with it. */
function currencyOf({ symbol, currency, assumesCurrency }: Instrument, books: PaperBooks): string {
  if (currency !== null && !assumesCurrency) return currency;
  const assets = books.state.balances.map(({ asset }) => asset);
  const usual = assets.includes(CASH) ? CASH : (currency ?? assets[0]);
  return books.position(symbol)?.currency ?? usual ?? CASH;
}

export function draftOrder(terms: OrderTerms, books: PaperBooks, id: string, time: number): PaperOrder {
  const { instrument, value } = terms;
  const order: PaperOrder = {
    id,
    wireId: terms.wireId,
    symbol: instrument.symbol,
    base: instrument.base,
    currency: currencyOf(instrument, books),
    multiplier: instrument.multiplier,
    side: terms.side,
    type: terms.type,
    status: 'open',
    quantity: terms.quantity ?? '0',
    price: terms.price,
    stopPrice: terms.stopPrice,
    timeInForce: terms.timeInForce,
    postOnly: terms.postOnly,
    triggered: false,
    fillPrice: null,
    fee: null,
    reason: null,
    createdAt: time,
    time,
  };
  if (value === null) return order;
  const { stepSize, valueStep } = instrument.rules(terms.type);
  if (valueStep && !big(value).mod(valueStep).eq(0)) {
    refuse('value-step', `The value ${value} is not a multiple of ${valueStep}.`);
  }
  order.spend = { value, step: stepSize ?? instrument.rules('limit').stepSize ?? FINEST_STEP };
  return order;
}

/** The legs behave as that venue's would. The stop comes first. */
export function draftExits(
  terms: ExitTerms,
  venue: ExitBroker,
  books: PaperBooks,
  id: string,
  time: number,
): PaperOrder[] {
  const { instrument, side, quantity, stop, target } = terms;
  const shared = { instrument, side, quantity, value: null, timeInForce: 'gtc', postOnly: false, native: {} } as const;
  const stopLeg = draftOrder(
    { ...shared, wireId: stop.wireId, type: 'stop', price: null, stopPrice: stop.stopPrice },
    books,
    id,
    time,
  );
  const marks = { exit: true, ...(venue.tiedToPosition && { tied: true }) };
  Object.assign(stopLeg, marks);
  if (stop.trail) stopLeg.trail = { ...stop.trail, ...(venue.trailsByDistance && { percent: null }) };
  if (!target) return [stopLeg];

  const targetLeg = draftOrder(
    { ...shared, wireId: target.wireId, type: 'limit', price: target.price, stopPrice: null },
    books,
    `${id}-target`,
    time,
  );
  Object.assign(targetLeg, marks);
  // The position is all that links legs that are tied to it.
  if (venue.tiedToPosition) return [stopLeg, targetLeg];
  stopLeg.listId = targetLeg.listId = `${id}-list`;
  if (venue.cancelsLegsAlone) stopLeg.endsAlone = targetLeg.endsAlone = true;
  return [stopLeg, targetLeg];
}
