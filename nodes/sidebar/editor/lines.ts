/** The words for each thing that a card lists. */
import type { Balance, Bracket, Fill, Order, Position } from '../../../src/model/payloads';
import { text } from '../../editor/text';
import type { ConnectionView } from '../view';
import { amount, clockTime, type Line } from './parts';

const ALARMS = ['disconnected', 'login-required', 'unprotected', 'subscription-ended'];

/** `stop 61,750 · target 71,500`, from those that have a value. */
function facts(values: Record<string, number | null>): string {
  const known = Object.entries(values).filter(([, value]) => value !== null);
  return known.map(([name, value]) => text(`sidebar.facts.${name}`, { value: amount(value) })).join(' · ');
}

export function describeOrder({ side, type, quantity, symbol }: Order): string {
  return [type, side, amount(quantity), symbol].filter(Boolean).join(' ');
}

export function balanceLine({ asset, total, available }: Balance): Line {
  return { main: asset, aside: amount(total), detail: facts({ available: available === total ? null : available }) };
}

export function positionLine({ symbol, quantity, averagePrice, unrealizedPnl }: Position): Line {
  return { main: symbol, aside: amount(quantity), detail: facts({ entry: averagePrice, profit: unrealizedPnl }) };
}

export function orderLine(order: Order): Line {
  const terms = facts({ limit: order.price, stop: order.stopPrice, filled: order.filled || null });
  return {
    main: describeOrder(order),
    detail: [order.status, terms, order.clientOrderId].filter(Boolean).join(' · '),
    alarming: order.status === 'unknown',
  };
}

export function bracketLine(bracket: Bracket): Line {
  const { side, quantity, symbol, status, entryPrice, stopLoss, takeProfit, trailingStop, heldBy, reason } = bracket;
  const levels = facts({ entry: entryPrice, stop: stopLoss, target: takeProfit, trail: trailingStop });
  // A paper account stands in for the venue, but lives in this Node-RED.
  const holder = heldBy && text(`sidebar.heldBy.${bracket.paper ? 'paper' : heldBy}`);
  return {
    main: `${text(`sidebar.holding.${side}`)} ${amount(quantity)} ${symbol}`,
    aside: status,
    detail: [levels, holder, reason, text('sidebar.id', { id: bracket.id })].filter(Boolean).join('\n'),
    alarming: status === 'unprotected',
  };
}

export function fillLine({ side, quantity, symbol, price, time }: Fill): Line {
  const main = text('sidebar.fill', { side: side ?? '', quantity: amount(quantity), symbol, price: amount(price) });
  return { main, aside: clockTime(time) };
}

export function eventLine({ event, message, time }: ConnectionView['events'][number]): Line {
  return { main: event, aside: clockTime(time), detail: message, alarming: ALARMS.includes(event) };
}
