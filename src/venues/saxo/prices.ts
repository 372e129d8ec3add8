import type { Release } from '../../model/clock';
import { excerpt, messageOf, TickwireError } from '../../model/errors';
import type { Book, Quote, Ticker } from '../../model/payloads';
import type { MarketSink, MarketStream, MarketView, Notify, StreamRequest } from '../../model/venue';
import { asObject, type JsonObject } from '../../model/wire';
import { Pacer } from '../../transport/pacer';
import type { SaxoInstrument } from './instruments';
import { delayOf, flawOf, isWithheld, toBook, toQuote, toTicker, withheldWords } from './market-mappers';
import { merge } from './merge';
import type { Stream } from './stream';
import type { Subscription } from './subscription';
import { rowsOf } from './wire';

export const LIST_GROUPS = ['Quote', 'PriceInfo', 'PriceInfoDetails'];
export const UICS_PER_LIST = 100;
/** Saxo raises it to what it allows. */
const REFRESH_MS = 100;

/** Says when a symbol's prices turn delayed, which Saxo does with no error. */
export function delayAnnouncer(symbol: string, notify: Notify): (minutes: number) => void {
  let announced = 0;
  return (minutes) => {
    if (minutes > 0 && minutes !== announced) {
      const advice = 'Real-time prices need the feed at Saxo and the connection\'s "realtime" option.';
      notify('delayed', `${symbol} is delayed by ${minutes} min. ${advice}`, {
        symbol,
        detail: { delayedMinutes: minutes },
      });
    }
    announced = minutes;
  };
}

/** One instrument's merged price, as one channel shows it. */
class PriceView<P> implements MarketView<P> {
  private shown: string | undefined;

  constructor(
    private readonly price: Price,
    readonly sink: MarketSink<P>,
    private readonly map: (row: JsonObject, depth: number) => P,
  ) {}

  read(depth: number): P | null {
    try {
      return this.price.row ? this.map(this.price.row, depth) : null;
    } catch (error) {
      // A bad member stays in the merged state until a new snapshot replaces it.
      this.price.subscription?.restart(messageOf(error));
      return null;
    }
  }

  raw(): unknown {
    return this.price.row;
  }

  /** A list is asked for anew when it gains a symbol, and that snapshot is no news of the others. */
  remember(): void {
    this.shown = this.price.live ? JSON.stringify(this.read(1)) : undefined;
  }

  announceIfNew(): void {
    if (this.shown === undefined || this.shown !== JSON.stringify(this.read(1))) this.sink.changed(this);
  }
}

class Price {
  row: JsonObject | undefined;
  live = false;
  private tradable = true;
  subscription: Subscription | undefined;
  quote: PriceView<Quote> | undefined;
  ticker: PriceView<Ticker> | undefined;
  book: PriceView<Book> | undefined;
  private readonly announceDelay: (minutes: number) => void;

  constructor(
    readonly instrument: SaxoInstrument,
    notify: Notify,
  ) {
    this.announceDelay = delayAnnouncer(instrument.symbol, notify);
  }

  get views(): (PriceView<Quote> | PriceView<Ticker> | PriceView<Book>)[] {
    return [this.quote, this.ticker, this.book].filter((view) => view !== undefined);
  }

  load(row: JsonObject): void {
    for (const view of this.views) view.remember();
    this.row = merge({}, row);
    if (isWithheld(row)) return this.withhold();
    this.live = true;
    this.tradable = flawOf(row) === null;
    this.announceDelay(delayOf(row));
    for (const view of this.views) view.announceIfNew();
  }

  /** Many deltas hold nothing but a new time. */
  update(delta: JsonObject): void {
    if (!this.row) return;
    merge(this.row, delta);
    const { Quote, PriceInfo, PriceInfoDetails, MarketDepth } = delta;
    if (Quote !== undefined) this.announceDelay(delayOf(this.row));
    if (!this.live) return this.resume();
    const tradable = Quote === undefined ? this.tradable : flawOf(this.row) === null;
    if (!tradable && isWithheld(this.row)) return this.withhold();
    const turned = tradable !== this.tradable;
    this.tradable = tradable;
    if (Quote !== undefined || PriceInfoDetails !== undefined) this.quote?.sink.changed(this.quote);
    if (Quote !== undefined || PriceInfo !== undefined || PriceInfoDetails !== undefined)
      this.ticker?.sink.changed(this.ticker);
    if (MarketDepth !== undefined || turned) this.book?.sink.changed(this.book);
  }

  stale(reason?: string): void {
    this.live = false;
    for (const { sink } of this.views) sink.stale(reason);
  }

  /** Saxo may not tell a standing subscription that access has been given, so it is asked for anew. */
  withhold(): void {
    this.stale(withheldWords(this.instrument.symbol));
    this.subscription?.renewLater();
  }

  resume(): void {
    if (!this.live && this.row) this.load(this.row);
  }

  end({ code, message, cause }: TickwireError): void {
    const { symbol } = this.instrument;
    for (const { sink } of this.views)
      sink.ended(new TickwireError(code, `${symbol}: ${message}`, { ...cause, symbol }));
  }
}

interface PriceList {
  assetType: string;
  prices: Map<unknown, Price>;
  subscription?: Subscription;
}

/** Quotes and tickers. A hundred symbols of one asset type share one subscription. */
export class WatchLists {
  private readonly prices = new Map<string, Price>();
  private readonly lists = new Set<PriceList>();
  private readonly outdated = new Map<PriceList, Release>();
  /** Symbols can trickle in one by one, and each change of a list is a call. */
  private readonly pacer: Pacer;
  private flushing = false;

  constructor(private readonly stream: Stream) {
    this.pacer = new Pacer(stream.context.clock, 5, 6000);
  }

  open(request: StreamRequest<'quote'> | StreamRequest<'ticker'>): MarketStream {
    const { symbol } = request.instrument;
    const { clock } = this.stream.context;
    const price = this.prices.get(symbol) ?? this.add(request.instrument as SaxoInstrument);
    if (request.channel === 'quote')
      price.quote = new PriceView(price, request.sink, (row) => toQuote(symbol, row, clock.now()));
    else price.ticker = new PriceView(price, request.sink, (row) => toTicker(symbol, row, clock.now()));
    if (price.live) price[request.channel]?.announceIfNew();
    else if (price.row && isWithheld(price.row)) price.withhold();
    return {
      close: () => {
        price[request.channel] = undefined;
        if (price.views.length === 0) this.remove(price);
      },
    };
  }

  private add(instrument: SaxoInstrument): Price {
    const { assetType, uic, symbol } = instrument;
    const price = new Price(instrument, this.stream.context.notify);
    // After a ticker change, one Uic can be wanted under both of its names.
    const list = [...this.lists].findLast(
      (other) => other.assetType === assetType && other.prices.size < UICS_PER_LIST && !other.prices.has(uic),
    );
    this.prices.set(symbol, price);
    this.change(list ?? { assetType, prices: new Map() }).prices.set(uic, price);
    return price;
  }

  private remove(price: Price): void {
    const { symbol, uic } = price.instrument;
    const list = [...this.lists].find(({ prices }) => prices.get(uic) === price);
    this.prices.delete(symbol);
    if (!list) return;
    list.prices.delete(uic);
    if (list.prices.size > 0) return void this.change(list);
    list.subscription?.close();
    this.lists.delete(list);
  }

  private change(list: PriceList): PriceList {
    this.lists.add(list);
    if (!this.outdated.has(list)) this.outdated.set(list, this.stream.pending.hold());
    if (!this.flushing) this.flush().catch(() => undefined);
    return list;
  }

  private async flush(): Promise<void> {
    this.flushing = true;
    await new Promise(setImmediate);
    for (const [list, release] of this.outdated) {
      if (this.lists.has(list)) await this.pacer.take(this.stream.context.signal);
      this.outdated.delete(list);
      if (list.subscription) list.subscription.renew();
      else if (this.lists.has(list)) list.subscription = this.subscribe(list);
      for (const price of list.prices.values()) price.subscription = list.subscription;
      release();
    }
    this.flushing = false;
  }

  private subscribe(list: PriceList): Subscription {
    const { prices, assetType: AssetType } = list;
    const take = (rows: unknown, whole: boolean): void => {
      for (const row of rowsOf(Array.isArray(rows) || whole ? rows : [rows])) {
        const price = (row.AssetType ?? AssetType) === AssetType ? prices.get(row.Uic) : undefined;
        const words = [row.ErrorMessage, row.ErrorCode].find((text) => typeof text === 'string' && text !== 'None');
        if (typeof words === 'string' && row.ErrorCode !== 'NoAccess')
          price?.end(new TickwireError('rejected', `Saxo has no price: ${excerpt(words)}`));
        else if (row.__meta_deleted === true) price?.stale('Saxo has withdrawn the price.');
        else if (whole || !price?.row) price?.load(row);
        else price.update(row);
      }
    };
    return this.stream.subscribe({
      path: '/trade/v1/infoprices',
      prices: true,
      refreshRate: REFRESH_MS,
      arguments: () => ({ Uics: [...prices.keys()].join(), AssetType, FieldGroups: LIST_GROUPS }),
      snapshot: (rows) => take(rows, true),
      update: (rows) => take(rows, false),
      stale: (_error, reason) => prices.forEach((price) => price.stale(reason)),
      resumed: () => prices.forEach((price) => price.resume()),
      ended: (error) => this.refused(list, error),
    });
  }

  /** One bad Uic fails its whole list, so the list is halved until that one stands alone. */
  private refused(list: PriceList, error: TickwireError): void {
    const entries = [...list.prices];
    this.lists.delete(list);
    list.prices.clear();
    if (entries.length === 1 || ![400, 404].includes(error.cause.httpStatus ?? 0))
      return entries.forEach(([, price]) => price.end(error));
    const half = Math.ceil(entries.length / 2);
    for (const part of [entries.slice(0, half), entries.slice(half)])
      this.change({ assetType: list.assetType, prices: new Map(part) });
  }
}

/** Depth is a field group of one instrument's price, and is there only where the feed has it. */
export function bookStream(stream: Stream, { instrument, sink }: StreamRequest<'book'>): MarketStream {
  const { symbol, uic: Uic, assetType: AssetType } = instrument as SaxoInstrument;
  const price = new Price(instrument as SaxoInstrument, stream.context.notify);
  price.book = new PriceView(price, sink, (row, depth) => toBook(symbol, row, depth, stream.context.clock.now()));
  const subscription = (price.subscription = stream.subscribe({
    path: '/trade/v1/prices',
    prices: true,
    refreshRate: REFRESH_MS,
    arguments: () => ({ Uic, AssetType, FieldGroups: ['Quote', 'MarketDepth'] }),
    snapshot(snapshot) {
      const row = asObject(snapshot, 'Snapshot');
      if (row.MarketDepth === undefined && !isWithheld(row))
        stream.context.notify('notice', `Saxo gives no depth for ${symbol} now. It may need a Level 2 feed.`, {
          symbol,
        });
      price.load(row);
    },
    update: (delta) => price.update(asObject(delta, 'an update')),
    stale: (_error, reason) => price.stale(reason),
    resumed: () => price.resume(),
    ended: (error) => price.end(error),
  }));
  return { close: () => subscription.close() };
}
