import type {
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  ExitBroker,
  ExitTerms,
  FillQuery,
  FillReport,
  LiveOrder,
  OrderReference,
  OrderReport,
  OrderTerms,
  PositionReport,
} from '../../model/broker';
import type { Release } from '../../model/clock';
import { big, type Decimal } from '../../model/decimal';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo, Side } from '../../model/payloads';
import type { VenueSession } from '../../model/venue';
import { marketPrice, requireFresh } from '../request/valuation';
import type { PaperAccount } from './account';
import type { PaperBooks } from './books';
import { draftExits, draftOrder } from './drafts';
import { isPlayed, type Matcher } from './matcher';
import { QuoteMatcher, type QuoteContext } from './quote-matcher';
import { balanceReports, fillReports, orderReport, positionReports } from './reports';
import { crosses, isFleeting, isOpen, isWaitingStop, refuse, triggers } from './rules';
import type { PaperOrder } from './state';

export const MAX_OPEN_PAPER_ORDERS = 1000;

function promised<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}

function openOrder({ orders }: PaperBooks, id: string): PaperOrder {
  const order = orders.all.get(id);
  return order && isOpen(order) ? order : refuse('not-open', 'The paper account has no such open order.');
}

function requireRoom({ orders }: PaperBooks): void {
  if (orders.open.size < MAX_OPEN_PAPER_ORDERS) return;
  refuse('too-many', `A paper account holds at most ${MAX_OPEN_PAPER_ORDERS} open orders.`);
}

function requireRoomForStop({ orders }: PaperBooks, instrument: Instrument, venue: ExitBroker | undefined): void {
  const { symbol } = instrument;
  const most = venue?.maxStops?.(instrument) ?? null;
  if (most === null || orders.openOn(symbol).filter(isWaitingStop).length < most) return;
  refuse('too-many-stops', `The venue holds at most ${most} stops on ${symbol}, and so does the paper account.`);
}

/** The venue bounds the quantity that it works out from a value, too. */
function requireTradableSize({ quantity, type, spend }: PaperOrder, instrument: Instrument): void {
  if (!spend) return;
  const { minQuantity, maxQuantity } = instrument.rules(type);
  const tooSmall = big(quantity).eq(0) || big(quantity).lt(minQuantity ?? 0);
  if (tooSmall) refuse('quantity', `The value ${spend.value} is less than the smallest quantity is worth.`);
  if (maxQuantity && big(quantity).gt(maxQuantity)) {
    refuse('quantity', `The value ${spend.value} is more than the largest quantity, ${maxQuantity}, is worth.`);
  }
}

/** Refuses what a venue would. */
function admit(books: PaperBooks, order: PaperOrder, instrument: Instrument, market: Decimal | null): void {
  if (market !== null) {
    if (triggers(order, market)) refuse('would-trigger', `The stop would trigger at once: the price is ${market}.`);
    if (order.postOnly && crosses(order, market)) {
      refuse('would-take', `The postOnly order would trade at once, at ${market}.`);
    }
    books.size(order, market);
    requireTradableSize(order, instrument);
  }
  // In a backtest, a market order that waits for the same open may bring in what this one spends.
  const mayBeFunded = order.type === 'market' && books.orders.atMarket[order.side === 'buy' ? 'sell' : 'buy'].size > 0;
  const shortfall = mayBeFunded ? null : books.shortfall(order, order.price ?? order.stopPrice ?? market ?? '0');
  if (shortfall) refuse('funds', shortfall);
}

/** Trades a paper account at one session's prices. It makes no call but for quotes. */
export class PaperBroker implements Broker {
  readonly absenceProvesAfter = 0;
  readonly reportsInStep = true;
  /** It holds what the venue would, so that a flow sees the same events on paper. */
  readonly exits: ExitBroker | undefined;
  private readonly matcher: Matcher;

  constructor(
    private readonly account: PaperAccount,
    private readonly session: VenueSession,
    private readonly context: QuoteContext,
  ) {
    this.matcher = isPlayed(session) ? session.matcher : new QuoteMatcher(account, session, context);
    this.exits = session.broker.exits && this.exitsLike(session.broker.exits);
  }

  watch(sink: AccountSink): Release {
    const { account, matcher } = this;
    account.listener = { sink, trouble: (message) => this.context.notify('notice', message) };
    const stopStoring = account.keepStored();
    const stopMatching = matcher.watch(account, () => {
      try {
        matcher.ordersChanged();
        sink.online();
      } catch (error) {
        sink.offline(toTickwireError(error, 'config'));
      }
    });
    return () => {
      account.listener = undefined;
      stopMatching();
      stopStoring();
    };
  }

  accounts(): Promise<AccountInfo[]> {
    return Promise.resolve([{ id: 'paper', name: 'Paper account', currency: null, selected: true }]);
  }

  balances(): Promise<BalanceReport[]> {
    return promised(() => {
      const { balances, serial } = this.account.saved;
      return balanceReports(balances.values(), this.context.clock.now(), serial);
    });
  }

  positions(): Promise<PositionReport[]> {
    return promised(() => {
      const { positions, serial } = this.account.saved;
      return positionReports(positions.values(), this.context.clock.now(), serial);
    });
  }

  openOrders(): Promise<OrderReport[]> {
    return this.reports(isOpen);
  }

  order({ id }: OrderReference): Promise<OrderReport | null> {
    return promised(() => {
      const { orders, serial } = this.account.saved;
      const order = orders.get(id);
      return order ? orderReport(order, serial) : null;
    });
  }

  async findOrders(_instrument: Instrument, wireId: string): Promise<OrderReport[]> {
    // An order whose save is slow is not absent.
    await this.account.untilSaved();
    return this.reports((order) => order.wireId === wireId);
  }

  fills({ orderId }: FillQuery): Promise<FillReport[]> {
    return promised(() => {
      const { orders, serial } = this.account.saved;
      const asked = orderId === undefined ? [...orders.values()] : [orders.get(orderId) ?? []].flat();
      return fillReports(asked, serial);
    });
  }

  vet(terms: OrderTerms): string[] {
    return this.session.broker.vet(terms);
  }

  async check(terms: OrderTerms): Promise<null> {
    const market = await this.priceFor(terms);
    admit(
      this.account.books,
      draftOrder(terms, this.account.books, '', this.context.clock.now()),
      terms.instrument,
      market,
    );
    return null;
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const market = await this.priceFor(terms);
    return this.trade(attempt, (books, id) => {
      const order = draftOrder(terms, books, id, this.context.clock.now());
      requireRoom(books);
      if (isWaitingStop(order)) requireRoomForStop(books, terms.instrument, this.exits);
      admit(books, order, terms.instrument, market);
      books.record(order);
      this.matcher.arrive(books, order, market, terms.isExit);
    });
  }

  async amend({ id }: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const market = await this.priceFor(terms);
    return this.trade(attempt, (books) => {
      const order = openOrder(books, id);
      const { quantity, price, stopPrice, timeInForce } = terms;
      const amended = { ...order, quantity: quantity ?? order.quantity, price, stopPrice, timeInForce };
      admit(books, amended, terms.instrument, market);
      books.record(Object.assign(order, amended));
      this.matcher.arrive(books, order, market);
    });
  }

  cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.trade(attempt, (books) => books.end(openOrder(books, id), 'cancelled', null));
  }

  /** With no `triggerPrice`, since a paper stop cannot fail. */
  private exitsLike(venue: ExitBroker): ExitBroker {
    return {
      restLocally: true,
      tiedToPosition: venue.tiedToPosition,
      trailsByDistance: venue.trailsByDistance,
      cancelsLegsAlone: venue.cancelsLegsAlone,
      holdsLoneTarget: venue.holdsLoneTarget,
      maxStops: venue.maxStops?.bind(venue),
      holdable: (terms) => venue.holdable(terms, this.account.books.position(terms.instrument.symbol)?.quantity ?? '0'),
      place: (terms, attempt) => this.placeExits(terms, venue, attempt),
    };
  }

  private async placeExits(terms: ExitTerms, venue: ExitBroker, attempt: Attempt): Promise<BrokerReply> {
    const { symbol } = terms.instrument;
    const market = await this.freshPrice(terms.instrument, terms.side);
    if (venue.tiedToPosition && this.account.books.orders.openOn(symbol).some(({ tied }) => tied))
      throw new TickwireError('denied', `The paper position in ${symbol} already has a stop-loss or take-profit.`);
    return this.trade(attempt, (books, id) => {
      const legs = draftExits(terms, venue, books, id, this.context.clock.now());
      requireRoom(books);
      requireRoomForStop(books, terms.instrument, venue);
      for (const leg of legs) admit(books, leg, terms.instrument, market);
      for (const leg of legs) books.record(leg);
      for (const leg of legs) this.matcher.arrive(books, leg, market, true);
    });
  }

  private reports(wanted: (order: PaperOrder) => boolean): Promise<OrderReport[]> {
    return promised(() => {
      const { orders, serial } = this.account.saved;
      return [...orders.values()].filter(wanted).map((order) => orderReport(order, serial));
    });
  }

  private async trade(attempt: Attempt, work: (books: PaperBooks, newId: string) => void): Promise<BrokerReply> {
    // Throws for a damaged account while nothing is in the journal yet.
    void this.account.books;
    attempt.sending();
    const reply = await this.account.change(work).catch(async (refusal: unknown) => {
      // Its cause may be a fill that is not saved yet, and that no report or query would show.
      await this.account.untilSaved();
      throw refusal;
    });
    this.matcher.ordersChanged();
    return reply;
  }

  /** An order that cannot rest needs a fresh quote. Any other waits for one. */
  private async priceFor(terms: OrderTerms): Promise<Decimal | null> {
    const { instrument, side, type } = terms;
    if (terms.onDelayedPrice) {
      const market = await marketPrice(this.session, instrument, side, this.context.clock);
      return market.delayedPrice ?? requireFresh(market, instrument);
    }
    const canRest = type !== 'market' && !(type === 'limit' && isFleeting(terms));
    if (canRest) return this.freshPrice(instrument, side);
    return requireFresh(await marketPrice(this.session, instrument, side, this.context.clock), instrument);
  }

  private async freshPrice(instrument: Instrument, side: Side): Promise<Decimal | null> {
    const { price, flaw } = await marketPrice(this.session, instrument, side, this.context.clock);
    return flaw === null ? price : null;
  }
}
