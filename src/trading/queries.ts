import { oldestFirst, type BrokerSession } from '../account/broker-session';
import { fillState, toFill } from '../account/fills';
import { toBalance, toPosition } from '../account/holdings';
import { partsOf } from '../account/order-history';
import { isLive, type TrackedOrder } from '../account/order-state';
import { withoutVenuePrefix } from '../market/symbols';
import { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { AccountOverview, Bracket, Fill, OpenTrade, Order, QueryName, TradeRow } from '../model/payloads';
import { isBlank, readNumber, readText, readTime } from '../model/typed';
import type { JsonObject } from '../model/wire';
import type { AccountParts } from './account-parts';
import type { BracketBook } from './exits/bracket-book';
import { canHappen } from './exits/phases';
import { hasEnded } from './journal/bracket-record';
import { DAY_MS } from './journal/ledger';
import { toOpenTrade } from './trades/trade';
import { queryTrades } from './trades/trade-query';

const OVERVIEW_FILLS = 50;
/** A list can lag this far behind an order that was just placed. */
const LIST_LAG_MS = 10_000;

export type AccountQuery = Extract<
  QueryName,
  'orders' | 'order' | 'fills' | 'positions' | 'balances' | 'accounts' | 'brackets' | 'trades'
>;

function instrumentIn({ session }: BrokerSession, symbol: unknown): Promise<Instrument> | undefined {
  const text = readText(symbol, 'symbol');
  return text === '' ? undefined : session.resolve(text);
}

const onSymbol =
  (instrument: Instrument | undefined) =>
  ({ symbol }: { symbol: string }): boolean =>
    symbol === (instrument?.symbol ?? symbol);

/** What can be asked about an account. What the venue answers also goes into the account's state. */
export class AccountQueries {
  constructor(
    private readonly parts: AccountParts,
    private readonly book: BracketBook,
  ) {}

  /** From memory. */
  overview(): Omit<AccountOverview, 'halted'> {
    const { account, orders, lookup, journal, paper } = this.parts;
    const { book } = this;
    const lost = orders.lost().filter(({ state }) => lookup.placementOf(state)?.outcome !== 'released');
    return {
      current: account.isCurrent,
      balances: account.balances.current().map((report) => toBalance(report, paper)),
      positions: account.positions.current().map((report) => toPosition(report, paper)),
      orders: orders.open().map(({ state }) => lookup.payload(state)),
      unknownOrders: [
        ...journal.ledger.doubtful.map((placement) => lookup.payloadOfPlacement(placement, 'unknown')),
        ...lost.map(({ state }) => lookup.payload(state)),
      ],
      brackets: book.live().map((bracket) => book.payload(bracket)),
      unconfirmed: book.live().flatMap((bracket) => (canHappen(bracket, 'confirmed') ? bracket.id : [])),
      fills: orders.recentFills.all.slice(-OVERVIEW_FILLS).map((fill) => toFill(fill, paper)),
    };
  }

  openTrades(): OpenTrade[] {
    const { trades, paper } = this.parts;
    return trades.recorded.open().map((trade) => toOpenTrade(trade, paper));
  }

  async ask(name: AccountQuery, args: JsonObject): Promise<unknown> {
    if (name === 'brackets') return this.brackets(args);
    if (name === 'trades') return this.trades(args);
    const { access, account, paper } = this.parts;
    const venue = await access.loaded();
    switch (name) {
      case 'orders':
        return this.orders(venue, args);
      case 'order':
        return this.order(venue, args);
      case 'fills':
        return this.fills(venue, args);
      case 'positions': {
        const instrument = await instrumentIn(venue, args.symbol);
        const reports = await account.loadPositions(venue);
        return reports.filter(onSymbol(instrument)).map((report) => toPosition(report, paper));
      }
      case 'balances':
        return (await account.loadBalances(venue)).map((report) => toBalance(report, paper));
      case 'accounts':
        return venue.broker.accounts();
    }
  }

  private trades(args: JsonObject): Promise<TradeRow[]> {
    const { account, settings } = this.parts;
    return queryTrades(args, {
      ...this.parts,
      plainSymbol: (text) => withoutVenuePrefix(text, settings.declaration.id, settings.environment),
      resolve: (text) => (account.isCurrent ? account.venue?.session.resolve(text) : undefined),
    });
  }

  /** The live ones, and those that have ended in the last day. */
  private async brackets(args: JsonObject): Promise<Bracket[]> {
    const { book, parts } = this;
    const symbol = readText(args.symbol, 'symbol');
    const instrument = symbol === '' ? undefined : await instrumentIn(await parts.access.atOnce(), symbol);
    const since = parts.journal.now() - DAY_MS;
    return book
      .all()
      .filter((bracket) => !hasEnded(bracket) || bracket.time > since)
      .filter(onSymbol(instrument))
      .map((bracket) => book.payload(bracket));
  }

  private async orders(venue: BrokerSession, args: JsonObject): Promise<Order[]> {
    const { lookup, orders, journal } = this.parts;
    const instrument = await instrumentIn(venue, args.symbol);
    const listed = new Set((await lookup.refreshOpen(venue, instrument)).map((name) => lookup.tracked(name)));
    const isYoung = ({ state }: TrackedOrder): boolean =>
      state.ref !== undefined && journal.now() - state.time < LIST_LAG_MS;
    return orders
      .open()
      .filter((order) => listed.has(order) || isYoung(order))
      .map(({ state }) => lookup.payload(state))
      .filter(onSymbol(instrument));
  }

  private async order(venue: BrokerSession, args: JsonObject): Promise<Order> {
    const { lookup, journal } = this.parts;
    const id = readText(args.id, 'id');
    const clientOrderId = readText(args.clientOrderId, 'clientOrderId');
    const reference = { id, clientOrderId, symbol: readText(args.symbol, 'symbol') };
    if (id === '' && clientOrderId === '')
      throw new TickwireError('config', 'This query needs an id or a clientOrderId.');
    const placement = id === '' ? journal.ledger.byClientOrderId(clientOrderId) : undefined;
    if (placement && placement.id === undefined) return lookup.payloadOfPlacement(placement, 'unknown');
    const found = await lookup.find(venue, reference);
    if (!found) throw new TickwireError('rejected', lookup.notFound(reference));
    if (isLive(found)) await lookup.refresh(venue, await venue.session.resolve(found.symbol), found.id);
    return lookup.payload(found);
  }

  private async fills(venue: BrokerSession, args: JsonObject): Promise<Fill[]> {
    const { orders, paper, journal } = this.parts;
    const askedId = readText(args.id, 'orderId') || undefined;
    const since = isBlank(args.from) ? undefined : readTime(args.from, 'from');
    const limit = readNumber(args.limit, 'limit', { min: 1, max: 1_000_000, whole: true, fallback: 1_000_000 });
    const known = askedId === undefined ? undefined : orders.all().find(({ state }) => state.id === askedId);
    const instrument = await instrumentIn(venue, isBlank(args.symbol) ? known?.state.symbol : args.symbol);
    // An amended order has the fills of all its parts.
    const parts = known ? partsOf(known).filter((part) => part.state.filled !== '0' || isLive(part.state)) : undefined;
    const orderIds = parts?.map(({ state }) => state.id) ?? [askedId];

    const found = venue.broker.fills ? [] : [...orders.recentFills.all];
    for (const orderId of orderIds) {
      for (const report of (await venue.broker.fills?.({ instrument, orderId, since, limit })) ?? []) {
        const name = { symbol: report.symbol, id: report.orderId };
        const order = orders.find(name.symbol, name.id)?.state ?? journal.ledger.orderOf(name);
        if (report.orderId === (orderId ?? report.orderId)) found.push(fillState(report, order));
      }
    }
    const wanted = oldestFirst(found)
      .filter(onSymbol(instrument))
      .filter((fill) => (askedId === undefined || orderIds.includes(fill.orderId)) && fill.time >= (since ?? 0));
    return (since === undefined ? wanted.slice(-limit) : wanted.slice(0, limit)).map((fill) => toFill(fill, paper));
  }
}
