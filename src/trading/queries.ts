/** The queries that read the account. What the venue answers also goes into the account state. */
import { fillState, toFill } from '../account/fills';
import { toBalance, toPosition } from '../account/holdings';
import { oldestFirst, type Line } from '../account/line';
import { isLive, toOrder } from '../account/order-state';
import type { MarketQuery } from '../connection/queries';
import { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Fill, Order, QueryName } from '../model/payloads';
import { isBlank, readNumber, readText, readTime } from '../model/typed';
import type { JsonObject } from '../model/wire';
import { findOrder, notFound, refresh, stateOf } from './execution/lookup';
import type { DeskParts } from './execution/parts';

export type AccountQuery = Exclude<QueryName, MarketQuery>;

function instrumentIn({ session }: Line, args: JsonObject): Promise<Instrument> | undefined {
  const symbol = readText(args.symbol, 'symbol');
  return symbol === '' ? undefined : session.resolve(symbol);
}

const onSymbol =
  (instrument: Instrument | undefined) =>
  ({ symbol }: { symbol: string }): boolean =>
    symbol === (instrument?.symbol ?? symbol);

async function orders(parts: DeskParts, line: Line, args: JsonObject): Promise<Order[]> {
  const instrument = await instrumentIn(line, args);
  const reports = await line.broker.openOrders();
  for (const report of reports) parts.intake.order(report, 'query');
  const listed = new Set(reports.map(({ symbol, id }) => stateOf(parts, symbol, id)));
  // A list can lag behind an order that was placed a moment ago.
  const open = parts.account.orders.open().map(({ state }) => state);
  const young = ({ time }: { time: number }): boolean => parts.clock.now() - time < 10_000;
  return open
    .filter((state) => listed.has(state) || (state.ref !== undefined && young(state)))
    .filter(onSymbol(instrument))
    .map((state) => toOrder(state, parts.paper));
}

async function order(parts: DeskParts, line: Line, args: JsonObject): Promise<Order> {
  const [id, clientOrderId, symbol] = ['id', 'clientOrderId', 'symbol'].map((name) => readText(args[name], name)) as [
    string,
    string,
    string,
  ];
  if (id === '' && clientOrderId === '')
    throw new TickwireError('config', 'This query needs an id or a clientOrderId.');
  const doubtful = id === '' ? parts.journal.ledger.byClientOrderId(clientOrderId) : undefined;
  if (doubtful && doubtful.id === undefined)
    return toOrder({ ...doubtful, status: 'unknown', filled: '0' }, parts.paper);
  const found = await findOrder(parts, line, { id, clientOrderId, symbol });
  if (!found) throw new TickwireError('rejected', notFound(parts, { id, clientOrderId, symbol }));
  if (isLive(found)) await refresh(parts, line, await line.session.resolve(found.symbol), found.id);
  return toOrder(stateOf(parts, found.symbol, found.id) ?? found, parts.paper);
}

async function fills(parts: DeskParts, line: Line, args: JsonObject): Promise<Fill[]> {
  const orderId = readText(args.id, 'orderId') || undefined;
  const since = isBlank(args.from) ? undefined : readTime(args.from, 'from');
  const limit = readNumber(args.limit, 'limit', { min: 1, max: 1_000_000, whole: true, fallback: 1_000_000 });
  const known =
    orderId === undefined ? undefined : parts.account.orders.all().find(({ state }) => state.id === orderId);
  const instrument = await instrumentIn(line, { symbol: isBlank(args.symbol) ? known?.state.symbol : args.symbol });
  const reports = await line.broker.fills?.({ instrument, orderId, since, limit });
  const states = reports?.map((report) => fillState(report, stateOf(parts, report.symbol, report.orderId)));
  const wanted = oldestFirst(states ?? parts.account.orders.recentFills)
    .filter(onSymbol(instrument))
    .filter((fill) => fill.orderId === (orderId ?? fill.orderId) && fill.time >= (since ?? 0));
  return (since === undefined ? wanted.slice(-limit) : wanted.slice(0, limit)).map((fill) => toFill(fill, parts.paper));
}

export const ACCOUNT_QUERIES: Readonly<
  Record<AccountQuery, (parts: DeskParts, line: Line, args: JsonObject) => Promise<unknown>>
> = {
  orders,
  order,
  fills,
  async positions({ account, paper }, line, args) {
    const instrument = await instrumentIn(line, args);
    const reports = await account.loadPositions(line);
    return reports.filter(onSymbol(instrument)).map((report) => toPosition(report, paper));
  },
  async balances({ account, paper }, line) {
    return (await account.loadBalances(line)).map((report) => toBalance(report, paper));
  },
  brackets: () => Promise.resolve([]),
  accounts: (_parts, { broker }) => broker.accounts(),
};
