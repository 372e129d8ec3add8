import type { MarketHub } from '../../market/hub';
import type { MarketSubscription } from '../../market/subscription';
import { every, type Clock, type Release } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Quote } from '../../model/payloads';
import type { Notify, VenueSession } from '../../model/venue';
import { priceIn } from '../request/valuation';
import type { PaperAccount } from './account';
import type { PaperBooks } from './books';
import type { Matcher } from './matcher';
import { crosses, hasLapsed, triggers } from './rules';
import type { PaperOrder } from './state';

const LAPSE_CHECK_MS = 60_000;

export interface QuoteContext {
  clock: Clock;
  market: MarketHub;
  notify: Notify;
}

/** Null where the quote is not for that order, or is one that nobody could trade at. */
function priceFor(order: PaperOrder, quote: Quote): Decimal | null {
  if (order.symbol !== quote.symbol || quote.indicative) return null;
  const { price, flaw } = priceIn({ quote, stale: null, raw: null }, order.side);
  return flaw === null ? price : null;
}

function reaches(quote: Quote, order: PaperOrder): boolean {
  const price = priceFor(order, quote);
  return price !== null && (triggers(order, price) || crosses(order, price));
}

/** Fills paper orders at a venue's live quotes. */
export class QuoteMatcher implements Matcher {
  private quotes: MarketSubscription | undefined;
  private readonly followed = new Set<string>();
  private readonly confirming = new Set<string>();

  constructor(
    private readonly account: PaperAccount,
    private readonly session: VenueSession,
    private readonly context: QuoteContext,
  ) {}

  watch(_account: PaperAccount, ready: () => void): Release {
    const { clock, market, notify } = this.context;
    const quotes = market.subscribe<'quote'>(
      {},
      {
        message: ({ payload }) => this.quoted(payload),
        error: ({ message }) => notify('notice', `A paper order gets no prices, so it cannot fill. ${message}`),
      },
    );
    this.quotes = quotes;
    this.followed.clear();
    const stopLapses = every(clock, LAPSE_CHECK_MS, () => this.expireLapsed());
    ready();
    return () => {
      this.quotes = undefined;
      stopLapses();
      quotes.close();
      this.account.saveMovedTrails();
    };
  }

  arrive(books: PaperBooks, order: PaperOrder, market: Decimal | null): void {
    if (market !== null) books.match(order, market, true);
  }

  ordersChanged(): void {
    const wanted = this.account.books.orders.symbols;
    const gone = [...this.followed].filter((symbol) => !wanted.has(symbol));
    const fresh = [...wanted.keys()].filter((symbol) => !this.followed.has(symbol));
    if (gone.length > 0) this.quotes?.remove(gone);
    if (fresh.length > 0) this.quotes?.add(fresh);
    for (const symbol of gone) this.followed.delete(symbol);
    for (const symbol of fresh) this.followed.add(symbol);
  }

  private touchedBy({ symbol, bid, ask }: Quote): PaperOrder[] {
    return this.account.books.orders.touchedBy(symbol, bid, ask);
  }

  private quoted(quote: Quote): void {
    const touched = this.touchedBy(quote);
    if (touched.length === 0) return;
    for (const order of touched) if (order.trail) this.trail(order, quote);
    const reached = new Set(touched.filter((order) => reaches(quote, order)).map(({ id }) => id));
    if (reached.size === 0 || this.confirming.has(quote.symbol)) return;
    this.confirming.add(quote.symbol);
    this.confirm(quote, reached).catch(() => this.confirming.delete(quote.symbol));
  }

  /** A stream may not say whether its market is open, so the venue is asked before an order fills. */
  private async confirm(quote: Quote, reached: ReadonlySet<string>): Promise<void> {
    const { stale, quote: latest } = await this.session.quote(await this.session.resolve(quote.symbol));
    this.confirming.delete(quote.symbol);
    if (stale !== null || latest.indicative || !this.quotes) return;
    this.expireLapsed();
    this.matchAt(quote, ({ id }) => reached.has(id));
    this.matchAt(latest, () => true);
  }

  private matchAt(quote: Quote, eligible: (order: PaperOrder) => boolean): void {
    const due = this.touchedBy(quote).filter((order) => eligible(order) && reaches(quote, order));
    if (due.length === 0) return;
    this.change((books) => {
      for (const order of due) books.match(order, priceFor(order, quote) as Decimal, false);
    });
  }

  private trail(order: PaperOrder, quote: Quote): void {
    const price = priceFor(order, quote);
    if (price !== null && this.account.books.trail(order, price)) this.account.trailMoved();
  }

  private expireLapsed(): void {
    // With nothing followed the account may be unreadable, which its first use has already said.
    if (this.followed.size === 0) return;
    const now = this.context.clock.now();
    const lapsed = [...this.account.books.orders.forTheDay].filter((order) => hasLapsed(order, now));
    if (lapsed.length > 0) this.change((books) => lapsed.forEach((order) => books.end(order, 'expired', null)));
  }

  /** A change that no call is waiting for has nobody to throw to. */
  private change(work: (books: PaperBooks) => void): void {
    this.account.change(work).then(
      () => this.ordersChanged(),
      (error: unknown) => this.context.notify('notice', messageOf(error)),
    );
  }
}
