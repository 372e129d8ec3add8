/** Market orders on a delayed price, which the market may have left by now. */
import type { OrderTerms } from '../../model/broker';
import { big, decimal, floorToStep, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { deny } from './amounts';
import type { OrderRequest } from './read';
import { requireFresh, type MarketPrice } from './valuation';

const MARGIN_PERCENT = 2;

export function isOnDelayedPrice({ type, allowDelayed }: OrderRequest, market: MarketPrice | null): boolean {
  return type === 'market' && allowDelayed === true && market?.delayedPrice !== undefined;
}

/** The price at which a market order is sized and valued. A delayed one is raised, for a sale too: the order gets smaller. */
export function sizingPrice(request: OrderRequest, market: MarketPrice, instrument: Instrument): Decimal {
  const { delayedPrice, flaw } = market;
  if (delayedPrice === undefined) return requireFresh(market, instrument);
  if (request.isExit) {
    const cure = 'On paper, send a market order with the quantity all and allowDelayed.';
    return deny(`There is no fresh quote of ${instrument.symbol} to close at. ${flaw} ${cure}`);
  }
  if (request.allowDelayed) return decimal(big(delayedPrice).times(1 + MARGIN_PERCENT / 100));
  const cure = `Set allowDelayed on the order to size it at the delayed price plus ${MARGIN_PERCENT}%`;
  const others = 'get real-time prices, or use a limit order';
  return deny(`There is no fresh quote of ${instrument.symbol} to value the order at. ${flaw} ${cure}, ${others}.`);
}

/** A market buy becomes a limit order for the day, so that it cannot cost more than it was valued at. */
export function cappedAt(terms: OrderTerms, valuedAt: Decimal): OrderTerms {
  const { instrument, type, side, quantity, timeInForce } = terms;
  if (type !== 'market' || side !== 'buy' || quantity === null) return terms;
  if (!instrument.orderTypes.includes('limit')) {
    deny(`${instrument.symbol} takes no limit orders, so nothing holds a buy on a delayed price to the value limits.`);
  }
  const tick = instrument.tickAt(valuedAt, 'price');
  const price = tick ? decimal(floorToStep(valuedAt, tick)) : valuedAt;
  return { ...terms, type: 'limit', price, timeInForce: timeInForce ?? 'day' };
}
