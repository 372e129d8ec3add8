import type { MarketHub } from '../../market/hub';
import type { MarketSubscription } from '../../market/subscription';
import type {
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  FillQuery,
  FillReport,
} from '../../model/broker';
import type { LiveOrder, OrderReference, OrderReport, OrderTerms, PositionReport } from '../../model/broker';
import { every, type Clock, type Release } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import { messageOf, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo, Quote } from '../../model/payloads';
import type { Notify, VenueSession } from '../../model/venue';
import { marketPrice, priceIn, requireFresh } from '../request/valuation';
import type { PaperAccount } from './account';
import { crosses, hasLapsed, isOpen, refuse, triggers, type PaperBooks } from './rules';
import type { PaperOrder } from './state';

export const MAX_OPEN_PAPER_ORDERS = 1000;
const LAPSE_CHECK_MS = 60_000;

/** Trades a paper account at one session's prices. It makes no call but for quotes. */
export class PaperBroker implements Broker {
  readonly absenceProvesAfter = 0;
  private quotes: MarketSubscription | undefined;
  private followed = new Set<string>();
  private readonly confirming = new Set<string>();

  constructor(
    private readonly account: PaperAccount,
    private readonly session: VenueSession,
    private readonly context: { clock: Clock; market: MarketHub; notify: Notify },
  ) {}

  watch(sink: AccountSink): Release {
    const { clock, market, notify } = this.context;
    this.account.sink = sink;
    const quotes = (this.quotes = market.subscribe<'quote'>(
      {},
      {
        message: ({ payload }) => this.quoted(payload),
        error: ({ message }) => notify('notice', `A paper order gets no prices, so it cannot fill. ${message}`),
      },
    ));
    const stopLapses = every(clock, LAPSE_CHECK_MS, () => this.unasked(() => this.expireLapsed()));
    try {
      this.followOpenOrders();
      sink.online();
    } catch (error) {
      sink.offline(toTickwireError(error, 'config'));
    }
    return () => {
      this.account.sink = this.quotes = undefined;
      stopLapses();
      quotes.close();
    };
  }

  accounts(): Promise<AccountInfo[]> {
    return Promise.resolve([{ id: 'paper', name: 'Paper account', currency: null, selected: true }]);
  }

  balances(): Promise<BalanceReport[]> {
    return this.read(() => this.account.balanceReports());
  }

  positions(): Promise<PositionReport[]> {
    return this.read(() => this.account.positionReports());
  }

  openOrders(): Promise<OrderReport[]> {
    return this.reports(isOpen);
  }

  async order({ id }: OrderReference): Promise<OrderReport | null> {
    return (await this.reports((order) => order.id === id))[0] ?? null;
  }

  findOrders(_instrument: Instrument, wireId: string): Promise<OrderReport[]> {
    return this.reports((order) => order.wireId === wireId);
  }

  fills({ orderId }: FillQuery): Promise<FillReport[]> {
    return this.read(() => this.account.fillReports(this.orders.filter(({ id }) => id === (orderId ?? id))));
  }

  vet(terms: OrderTerms): string[] {
    return this.session.broker.vet(terms);
  }

  async check(terms: OrderTerms): Promise<null> {
    this.admit(this.account.books, this.draft(terms, ''), await this.freshPrice(terms));
    return null;
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const market = await this.freshPrice(terms);
    return this.trade(attempt, (books, id) => {
      const order = this.draft(terms, id);
      if (books.state.orders.filter(isOpen).length >= MAX_OPEN_PAPER_ORDERS) {
        refuse('too-many', `A paper account holds at most ${MAX_OPEN_PAPER_ORDERS} open orders.`);
      }
      this.admit(books, order, market);
      books.state.orders.push(order);
      if (market !== null) books.match(order, market, true);
      return order;
    });
  }

  async amend({ id }: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const market = await this.freshPrice(terms);
    return this.trade(attempt, (books) => {
      const { quantity, price, stopPrice, timeInForce } = terms;
      const order = Object.assign(this.openOrder(books, id), { quantity, price, stopPrice, timeInForce });
      this.admit(books, order, market);
      if (market !== null) books.match(order, market, true);
      return order;
    });
  }

  cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.trade(attempt, (books) => Object.assign(this.openOrder(books, id), { status: 'cancelled' }));
  }

  private get orders(): PaperOrder[] {
    return this.account.books.state.orders;
  }

  private read<T>(work: () => T): Promise<T> {
    return new Promise((resolve) => resolve(work()));
  }

  private reports(wanted: (order: PaperOrder) => boolean): Promise<OrderReport[]> {
    return this.read(() => this.orders.filter(wanted).map((order) => this.account.orderReport(order)));
  }

  private trade(attempt: Attempt, work: (books: PaperBooks, newId: string) => PaperOrder): Promise<BrokerReply> {
    return this.read(() => {
      // Throws for a damaged account while nothing is in the journal yet.
      void this.account.books;
      attempt.sending();
      const changed = this.account.change((books, newId) => [work(books, newId)]);
      this.followOpenOrders();
      return {
        orders: changed.map((order) => this.account.orderReport(order)),
        fills: this.account.fillReports(changed),
      };
    });
  }

  /** An order that cannot rest needs a fresh quote. Any other waits for one. */
  private async freshPrice({ instrument, side, type, timeInForce }: OrderTerms): Promise<Decimal | null> {
    const reading = await marketPrice(this.session, instrument, side, this.context.clock);
    const immediate = type === 'market' || (type === 'limit' && (timeInForce === 'ioc' || timeInForce === 'fok'));
    return immediate || reading.flaw === null ? requireFresh(reading, instrument) : null;
  }

  private draft(terms: OrderTerms, id: string): PaperOrder {
    const { instrument, wireId, side, type, quantity, price, stopPrice, timeInForce, postOnly } = terms;
    const { symbol, base, currency, multiplier } = instrument;
    const time = this.context.clock.now();
    return {
      ...{ id, wireId, symbol, base, currency: currency ?? 'CASH', multiplier },
      ...{ side, type, quantity: quantity ?? '0', price, stopPrice, timeInForce, postOnly },
      ...{ status: 'open', triggered: false, fillPrice: null, fee: null, reason: null, createdAt: time, time },
    };
  }

  private admit(books: PaperBooks, order: PaperOrder, market: Decimal | null): void {
    if (market !== null && triggers(order, market))
      refuse('would-trigger', `The stop would trigger at once: the price is ${market}.`);
    if (market !== null && order.postOnly && crosses(order, market))
      refuse('would-take', `The postOnly order would trade at once, at ${market}.`);
    const shortfall = books.shortfall(order, order.price ?? order.stopPrice ?? market ?? '0');
    if (shortfall) refuse('funds', shortfall);
  }

  private openOrder({ state }: PaperBooks, id: string): PaperOrder {
    return (
      state.orders.find((order) => order.id === id && isOpen(order)) ??
      refuse('not-open', 'The paper account has no such open order.')
    );
  }

  private followOpenOrders(): void {
    const wanted = new Set(this.orders.filter(isOpen).map(({ symbol }) => symbol));
    const gone = [...this.followed].filter((symbol) => !wanted.has(symbol));
    if (gone.length > 0) this.quotes?.remove(gone);
    this.quotes?.add([...wanted]);
    this.followed = wanted;
  }

  private due(order: PaperOrder, quote: Quote): Decimal | null {
    if (!isOpen(order) || order.symbol !== quote.symbol) return null;
    const { price, flaw } = priceIn({ quote, stale: null, raw: null }, order.side);
    return price !== null && flaw === null && (triggers(order, price) || crosses(order, price)) ? price : null;
  }

  /** A stream does not say whether its market is open, so the venue is asked before an order fills. */
  private quoted(quote: Quote): void {
    const { symbol } = quote;
    const reached = new Set(this.orders.filter((order) => this.due(order, quote)).map(({ id }) => id));
    if (reached.size === 0 || this.confirming.has(symbol)) return;
    this.confirming.add(symbol);
    const confirm = async (): Promise<void> => {
      const { stale, quote: latest } = await this.session.quote(await this.session.resolve(symbol));
      this.confirming.delete(symbol);
      if (stale !== null || !this.quotes) return;
      this.unasked(() => {
        this.expireLapsed();
        this.matchAt(quote, (order) => reached.has(order.id));
        this.matchAt(latest, () => true);
      });
    };
    confirm().catch(() => this.confirming.delete(symbol));
  }

  private matchAt(quote: Quote, eligible: (order: PaperOrder) => boolean): void {
    const due = (order: PaperOrder): boolean => eligible(order) && this.due(order, quote) !== null;
    if (!this.orders.some(due)) return;
    this.account.change((books) => {
      const orders = books.state.orders.filter(due);
      for (const order of orders) books.match(order, this.due(order, quote) as Decimal, false);
      return orders;
    });
  }

  private expireLapsed(): void {
    const lapsed = (order: PaperOrder): boolean => hasLapsed(order, this.context.clock.now());
    if (!this.orders.some(lapsed)) return;
    this.account.change(({ state }) =>
      state.orders.filter(lapsed).map((order) => Object.assign(order, { status: 'expired' })),
    );
  }

  /** A change that no call is waiting for has nobody to throw to. */
  private unasked(change: () => void): void {
    try {
      change();
      this.followOpenOrders();
    } catch (error) {
      this.context.notify('notice', messageOf(error));
    }
  }
}
