import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { RunClock } from '../clock';
import type { Bar, History } from '../history/types';
import { PlayedSymbol, Tape } from './tape';

const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, M: 2_592_000 };

function shortest(intervals: Iterable<string>): string | undefined {
  const seconds = (interval: string): number => parseInt(interval) * (UNIT_SECONDS[interval.slice(-1)] ?? 1);
  return [...intervals].sort((a, b) => seconds(a) - seconds(b))[0];
}

/** The symbols and candles that the flow asks for, opened at the run's present time. */
export class PlayedMarket {
  readonly symbols = new Map<string, PlayedSymbol>();
  readonly tapes: Tape[] = [];
  /** Resolves once the run's clock has its date. */
  readonly begun: Promise<void>;
  hasBegun = false;
  /** Is shown the candles that had closed when the flow first named their symbol. */
  onMissed: ((symbol: string, bar: Bar) => void) | undefined;
  private announceBegin: () => void = () => undefined;
  /** The intervals that are wanted of each symbol. */
  private readonly wanted = new Map<PlayedSymbol, Set<string>>();
  /** Tapes open one after the other, so that their order does not depend on which was read sooner. */
  private opening: Promise<void>;

  /** A file has an interval of its own. A venue has many, and gives prices by the shortest that the flow uses. */
  constructor(
    private readonly history: History,
    private readonly clock: RunClock,
    private readonly hasOwnInterval: boolean,
  ) {
    this.begun = new Promise((resolve) => (this.announceBegin = resolve));
    this.opening = this.begun;
  }

  /** From the first open to the last close. */
  get period(): { start: number; end: number } {
    const series = this.tapes.filter(({ givesPrices }) => givesPrices).map((tape) => tape.series);
    return { start: Math.min(...series.map(({ start }) => start)), end: Math.max(...series.map(({ end }) => end)) };
  }

  symbol(instrument: Instrument): PlayedSymbol {
    const played = this.symbols.get(instrument.symbol) ?? new PlayedSymbol(instrument);
    this.symbols.set(instrument.symbol, played);
    return played;
  }

  /** Resolves once the symbol has prices, and candles of that interval if one is named. */
  want(played: PlayedSymbol, interval?: string): Promise<void> {
    const intervals = this.wanted.get(played) ?? new Set();
    this.wanted.set(played, interval === undefined ? intervals : intervals.add(interval));
    const opened = this.opening.then(() => this.open(played, this.clock.now()));
    this.opening = opened.catch(() => undefined);
    return opened;
  }

  /** Reads all that is wanted so far, and sets the clock to the first open. */
  async begin(): Promise<void> {
    if (this.wanted.size === 0) {
      const advice = 'Give this connection a market or indicator node with a symbol, on the quote or candle channel.';
      throw new TickwireError('config', `The backtest has no candles to play. ${advice}`);
    }
    for (const played of this.wanted.keys()) await this.open(played, -Infinity);
    this.clock.startAt(this.period.start);
    this.hasBegun = true;
    this.announceBegin();
  }

  private async open(played: PlayedSymbol, now: number): Promise<void> {
    const intervals = this.wanted.get(played) ?? new Set<string>();
    if (!played.prices) {
      const all = [...this.wanted.values()].flatMap((others) => [...others]);
      const interval = this.hasOwnInterval ? undefined : (shortest(intervals) ?? shortest(all));
      const tape = await this.openTape(played, interval, now);
      const [last] = now === -Infinity ? [] : await tape.series.closedBy(now, 1);
      played.price = last?.close ?? null;
      played.prices = tape;
    }
    for (const interval of intervals) if (!played.tapes.has(interval)) await this.openTape(played, interval, now);
  }

  private async openTape(played: PlayedSymbol, interval: string | undefined, now: number): Promise<Tape> {
    const series = await this.history.series(played.instrument.symbol, interval);
    const tape = new Tape(played, interval ?? series.mixed ?? series.interval, series);
    const missed = (bar: Bar): void => this.onMissed?.(played.instrument.symbol, bar);
    await tape.load(now, played.prices ? undefined : missed);
    // It is too late to trade at the open of a candle that is under way.
    tape.opened = tape.bar !== undefined && tape.bar.time < now;
    played.tapes.set(tape.interval, tape);
    this.tapes.push(tape);
    return tape;
  }
}
