import type { Fill, OpenTrade, TradeRow } from '../../model/payloads';
import type { PaperState } from '../../trading/paper/state';
import type { Bar } from '../history/types';
import type { Observer } from '../replay/player';
import type { PlayedSymbol } from '../replay/tape';
import { SeriesRecorder } from '../report/recorder';
import type { Report, ReportSummary, ReportTrade } from '../report/types';
import { buyAndHold } from './buy-and-hold';
import { partsOfOpenTrade, tidy, toReportTrade } from './report-trades';
import { Valuer } from './valuer';

/** The id that Tickwire draws for an order that was given none. */
const DRAWN_ID = /tw[A-Za-z0-9]{20}/;

interface PriceRecord {
  closes: SeriesRecorder;
  firstOpen: number;
}

export type Figures = Omit<Report, 'title' | 'denials' | 'assumptions' | 'warnings'>;

/** Follows a run's account and prices. Only the fills and trades take more memory as it goes on. */
export class Results implements Observer {
  readonly fills: Fill[] = [];
  readonly valuer: Valuer;
  private readonly closedTrades: ReportTrade[] = [];
  private readonly prices = new Map<string, PriceRecord>();
  private readonly equity = new SeriesRecorder();
  private readonly drawdown = new SeriesRecorder();
  private readonly drawnIds = new Map<string, string>();
  private readonly startValue: number;
  private value: number;
  private peak: number;
  private deepest = 0;
  private candles = 0;
  private fees = 0;
  private lastTime: number;

  /** Values are in the currency of the first symbol. */
  constructor(
    symbols: ReadonlyMap<string, PlayedSymbol>,
    private readonly account: () => PaperState,
    private readonly openTrades: () => OpenTrade[],
    private readonly startTime: number,
  ) {
    const [first] = symbols.values();
    this.valuer = new Valuer(first?.instrument.currency ?? 'CASH', symbols);
    this.startValue = this.value = this.peak = this.valuer.value(account());
    this.lastTime = startTime;
    this.timeClosed(startTime);
  }

  /** What buy-and-hold holds: the symbols that were traded, or else those that were played. */
  get heldSymbols(): string[] {
    const traded = new Set(this.fills.map(({ symbol }) => symbol));
    return [...this.prices.keys()].filter((symbol) => traded.size === 0 || traded.has(symbol));
  }

  candleClosed(symbol: string, bar: Bar): void {
    this.notePrices(symbol, bar);
    this.candles++;
  }

  /** Also for the candles that had closed when the flow first named their symbol. */
  notePrices(symbol: string, { open, close, end }: Bar): void {
    if (end <= this.startTime) return;
    let record = this.prices.get(symbol);
    if (!record) {
      record = { closes: new SeriesRecorder(), firstOpen: open };
      this.prices.set(symbol, record);
    }
    record.closes.add(end, close);
  }

  timeClosed(time: number): void {
    const value = this.valuer.value(this.account());
    if (value > this.peak) this.peak = value;
    const drawdown = this.peak > 0 ? (100 * (this.peak - value)) / this.peak : 0;
    if (drawdown > this.deepest) this.deepest = drawdown;
    this.equity.add(time, value);
    this.drawdown.add(time, drawdown);
    this.value = value;
    this.lastTime = time;
  }

  filled(fill: Fill): void {
    this.fills.push({ ...fill, clientOrderId: fill.clientOrderId?.replace(DRAWN_ID, this.numbered) ?? null });
    this.fees += this.valuer.convert(fill.fee ?? 0, fill.feeAsset ?? this.valuer.currency);
  }

  tradeClosed(trade: TradeRow): void {
    this.closedTrades.push(toReportTrade(trade, this.rateOf(trade)));
  }

  figures(): Figures {
    const { heldSymbols } = this;
    const prices = [...this.prices].map(([symbol, record]) => ({ ...record, symbol, closes: record.closes.series() }));
    const heldPrices = prices.filter(({ symbol }) => heldSymbols.includes(symbol));
    const held = buyAndHold(heldPrices, this.startTime, this.startValue);
    return {
      currency: this.valuer.currency,
      from: this.startTime,
      to: this.lastTime,
      summary: this.summary(held.values.at(-1) ?? this.startValue),
      equity: this.equity.series(),
      buyAndHold: held,
      drawdown: this.drawdown.series(),
      prices: prices.map(({ symbol, closes }) => ({ symbol, closes })),
      trades: this.trades(),
    };
  }

  /** Those that are still open come last. */
  private trades(): ReportTrade[] {
    const parts = this.openTrades().flatMap((trade) => partsOfOpenTrade(trade, this.rateOf(trade)));
    const isOpen = ({ exitTime }: ReportTrade): number => Number(exitTime === null);
    return [...this.closedTrades, ...parts.sort((a, b) => isOpen(a) - isOpen(b))];
  }

  private rateOf({ currency }: TradeRow): number {
    return this.valuer.convert(1, currency ?? 'CASH');
  }

  private summary(heldValue: number): ReportSummary {
    const percent = (from: number, to: number): number => (from > 0 ? tidy((100 * (to - from)) / from) : 0);
    return {
      candles: this.candles,
      fills: this.fills.length,
      startValue: tidy(this.startValue),
      finalValue: tidy(this.value),
      returnPercent: percent(this.startValue, this.value),
      buyAndHoldPercent: percent(this.startValue, heldValue),
      maxDrawdownPercent: tidy(this.deepest),
      fees: tidy(this.fees),
    };
  }

  /** Drawn ids are random, and two runs must give the same result. */
  private readonly numbered = (id: string): string => {
    if (!this.drawnIds.has(id)) this.drawnIds.set(id, `order-${this.drawnIds.size + 1}`);
    return this.drawnIds.get(id) as string;
  };
}
