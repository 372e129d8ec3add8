import type { Line } from '../../account/line';
import { clientIdOf, isLive, type OrderState } from '../../account/order-state';
import type { Instrument } from '../../model/instrument';
import { quoted } from '../../model/typed';
import type { DeskParts } from './parts';
import { deny, type Reference } from '../request/read';

const MAX_REPLACEMENTS = 10_000;

export function stateOf({ account, journal }: DeskParts, symbol: string, id: string): OrderState | undefined {
  return account.orders.find(symbol, id)?.state ?? journal.ledger.orderOf({ symbol, id });
}

/** An amendment may have put another order in its place. */
export function latestOf(parts: DeskParts, first: OrderState): OrderState {
  let order = stateOf(parts, first.symbol, first.id) ?? first;
  for (let step = 0; order.replacedBy !== undefined && step < MAX_REPLACEMENTS; step++) {
    order = stateOf(parts, order.symbol, order.replacedBy) ?? { ...order, replacedBy: undefined };
  }
  return order;
}

function known(parts: DeskParts, { id, clientOrderId }: Reference, symbol: string | undefined): OrderState | undefined {
  const placement = id === '' ? parts.journal.ledger.byClientOrderId(clientOrderId) : undefined;
  const own = placement && placement.id !== undefined && stateOf(parts, placement.symbol, placement.id);
  if (own && (symbol ?? own.symbol) === own.symbol) return latestOf(parts, own);
  const matches = parts.account.orders
    .all()
    .map(({ state }) => state)
    .filter((state) => (symbol ?? state.symbol) === state.symbol)
    .filter((state) => (id === '' ? clientIdOf(state) === clientOrderId : state.id === id));
  if (new Set(matches.map((state) => state.symbol)).size > 1)
    deny('Orders on several symbols have that id. Add the symbol.');
  return matches.findLast(isLive) ?? matches.at(-1);
}

export async function refresh(
  { intake }: DeskParts,
  { broker }: Line,
  instrument: Instrument,
  id: string,
): Promise<boolean> {
  const report = await broker.order({ instrument, id });
  if (report) intake.order(report, 'query');
  return report !== null;
}

/** The order that a request names, from what is known or else from the venue. Undefined if there is none. */
export async function findOrder(parts: DeskParts, line: Line, reference: Reference): Promise<OrderState | undefined> {
  const instrument = reference.symbol === '' ? undefined : await line.session.resolve(reference.symbol);
  const seen = known(parts, reference, instrument?.symbol);
  if (seen) return seen;
  if (instrument && reference.id !== '') await refresh(parts, line, instrument, reference.id);
  else for (const report of await line.broker.openOrders()) parts.intake.order(report, 'query');
  return known(parts, reference, instrument?.symbol);
}

export function notFound({ journal }: DeskParts, { id, clientOrderId, symbol }: Reference): string {
  if (id === '' && journal.ledger.byClientOrderId(clientOrderId)) {
    return `The order ${quoted(clientOrderId)} has not been found at the venue yet. cancelAll with its symbol covers it.`;
  }
  const hint = id !== '' && symbol === '' ? ' If it has finished, add its symbol.' : '';
  return `There is no order with the ${id === '' ? `clientOrderId ${quoted(clientOrderId)}` : `id ${quoted(id)}`}.${hint}`;
}
