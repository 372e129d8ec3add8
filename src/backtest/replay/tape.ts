import type { Instrument } from '../../model/instrument';
import type { Candle, Quote } from '../../model/payloads';
import type { MarketSink } from '../../model/venue';
import type { Bar, CandleSeries } from '../history/types';

export function toCandle(symbol: string, interval: string, bar: Bar): Candle {
  const { time, open, high, low, close, volume } = bar;
  return { symbol, price: close, interval, open, high, low, close, volume, closed: true, time };
}

/** One symbol's market, as far as it has been played. */
export class PlayedSymbol {
  /** Null until a candle has opened. */
  price: number | null = null;
  /** Its shortest candles, which give its prices and fills. */
  prices: Tape | undefined;
  readonly tapes = new Map<string, Tape>();
  /** By interval. */
  readonly candleSinks = new Map<string, MarketSink<Candle>>();
  /** The flow's quotes: one for each close. */
  closeSink: MarketSink<Quote> | undefined;
  /** Tickwire's own, for watched exits: each candle's whole path. */
  pathSink: MarketSink<Quote> | undefined;

  constructor(readonly instrument: Instrument) {}

  /** Candles have no spread. */
  quote(time: number): Quote {
    const { price } = this;
    return { symbol: this.instrument.symbol, price, bid: price, ask: price, bidSize: null, askSize: null, time };
  }
}

/** A place in one series of candles. It holds a single chunk of them. */
export class Tape {
  /** The candle that closes next. Undefined at the end. */
  bar: Bar | undefined;
  /** That candle's open has been played. */
  opened = false;
  private readonly chunks: AsyncIterator<Bar[]>;
  private chunk: Bar[] = [];
  private index = 0;

  constructor(
    readonly played: PlayedSymbol,
    readonly interval: string,
    readonly series: CandleSeries,
  ) {
    this.chunks = series.chunks()[Symbol.asyncIterator]();
  }

  get givesPrices(): boolean {
    return this.played.prices === this;
  }

  /** False where the chunk is used up: then `load` must follow. */
  next(): boolean {
    this.opened = false;
    this.bar = this.chunk[++this.index];
    return this.bar !== undefined;
  }

  /** Reads on to the first candle that closes after that time, and shows `skip` those before it. */
  async load(after = -Infinity, skip?: (bar: Bar) => void): Promise<void> {
    do {
      const read = await this.chunks.next();
      this.chunk = read.done ? [] : read.value;
      this.index = this.chunk.findIndex(({ end }) => end > after);
      if (skip) for (const bar of this.index < 0 ? this.chunk : this.chunk.slice(0, this.index)) skip(bar);
    } while (this.index < 0 && this.chunk.length > 0);
    this.bar = this.chunk[this.index];
  }
}
