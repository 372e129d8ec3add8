import type { Instrument } from '../../model/instrument';

/** A finished candle with every price known. */
export interface Bar {
  /** When it opens, in epoch ms. */
  time: number;
  /** When it closes. */
  end: number;
  open: number;
  high: number;
  low: number;
  close: number;
  volume: number | null;
}

/** The candles of one symbol and interval, oldest first and with no repeats. They are kept on disk, not in memory. */
export interface CandleSeries {
  readonly interval: string;
  /** Such as `1h and 1d`, where longer candles stand in for parts that `interval` lacks. */
  readonly mixed?: string;
  /** When the first candle of the run opens, and when the last one closes. There is at least one. */
  readonly start: number;
  readonly end: number;
  /** The candles of the run, a few thousand at a time. Each call starts anew. No chunk is empty. */
  chunks(): AsyncIterable<Bar[]>;
  /** The newest `limit` candles that have closed by `time`, oldest first. They may be from before the run. */
  closedBy(time: number, limit: number): Promise<Bar[]>;
}

/** Where a run gets its candles. A failure is a `TickwireError` in words for the user. */
export interface History {
  instrument(symbol: string): Promise<Instrument>;
  /** With no interval: the files' finest, or hours from a venue. All reading and fetching is done when it resolves. */
  series(symbol: string, interval?: string): Promise<CandleSeries>;
  /** Gaps, repeats and rows left out, of the series opened so far. */
  readonly warnings: readonly string[];
  /** Frees the scratch files. It never rejects. */
  close(): Promise<void>;
}

/** A run has the candles that open at or after `from`, and before `to`. Null is no bound. */
export interface Period {
  from: number | null;
  to: number | null;
}

export interface HistoryOptions extends Period {
  /** Once it aborts, every call and every stream of chunks rejects with its reason. */
  signal: AbortSignal;
  /** How much of a symbol has been read or fetched, from 0 to 1. It is called often. */
  progress?: (symbol: string, share: number) => void;
}
