/** Values over time, oldest first, and few enough to draw: see `SeriesRecorder`. */
export interface TimeSeries {
  times: number[];
  values: number[];
}

/** A holding from its entry to its exit. The exit's fields are null while it is still open. */
export interface ReportTrade {
  symbol: string;
  /** The entry's side: `buy` for a long. */
  side: 'buy' | 'sell';
  quantity: number;
  entryTime: number;
  entryPrice: number;
  exitTime: number | null;
  exitPrice: number | null;
  /** `stopLoss`, `takeProfit`, `trailingStop`, `close`, or `signal` for an order of the flow. */
  exitReason: string | null;
  /** After fees. */
  profit: number | null;
}

/** Orders that were denied for one cause. */
export interface Denial {
  cause: string;
  count: number;
  firstTime: number;
}

export interface ReportSummary {
  candles: number;
  fills: number;
  startValue: number;
  finalValue: number;
  returnPercent: number;
  buyAndHoldPercent: number;
  maxDrawdownPercent: number;
  fees: number;
}

/** All text is shown as text, so it may come from a file or a flow. */
export interface Report {
  /** Such as the connection's name. */
  title: string;
  /** Of values, fees and profits. */
  currency: string;
  from: number;
  to: number;
  summary: ReportSummary;
  equity: TimeSeries;
  /** What the start value would be worth had it bought at the start and held. */
  buyAndHold: TimeSeries;
  /** Percent below the highest equity so far: 0 or more. */
  drawdown: TimeSeries;
  prices: { symbol: string; closes: TimeSeries }[];
  trades: readonly ReportTrade[];
  denials: readonly Denial[];
  /** Sentences. */
  assumptions: readonly string[];
  warnings: readonly string[];
}

/** What the page's script is given, beside the prices and the trades. */
export type PageData = Pick<Report, 'from' | 'to' | 'summary' | 'equity' | 'buyAndHold' | 'drawdown'>;
