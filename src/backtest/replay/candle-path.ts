import type { PaperOrder } from '../../trading/paper/state';
import type { RunClock } from '../clock';
import type { Bar } from '../history/types';
import type { Settling } from '../settling';
import { levelOf, type CandleMatcher } from './candle-matcher';
import type { PlayedSymbol } from './tape';

/** A candle does not say how the price moved inside it, so orders get the worse way: open, adverse, favourable, close. */
export class CandlePath {
  /** Candles in which the other way could have given other fills. */
  ambiguousCandles = 0;
  trailedCandles = 0;
  /** Of those, the ones that were wider than the trail. */
  widerThanTrail = 0;
  private isAmbiguous = false;

  constructor(
    private readonly matcher: CandleMatcher,
    private readonly settling: Settling,
    private readonly clock: RunClock,
  ) {}

  /** False for most candles, which then cost nothing here. */
  matters(played: PlayedSymbol): boolean {
    return played.pathSink !== undefined || this.matcher.hasOrders(played.instrument.symbol);
  }

  async open(played: PlayedSymbol, bar: Bar): Promise<void> {
    const { symbol } = played.instrument;
    this.matcher.playing = symbol;
    const traded = this.matcher.open(symbol, bar);
    if (this.moveTo(played, bar.open) || traded) await this.settling.settled();
    this.matcher.playing = undefined;
  }

  /** Time passes at each turning point, since watched exits pace their moves by the clock. */
  async walk(played: PlayedSymbol, bar: Bar, durationMs: number): Promise<void> {
    const { matcher, settling, clock } = this;
    const { symbol } = played.instrument;
    const extremes = matcher.fallIsAdverse(symbol) ? [bar.low, bar.high] : [bar.high, bar.low];
    matcher.playing = symbol;
    this.judge(symbol, bar);
    let from = bar.open;
    const targets = [...extremes, bar.close];
    // The last pause ends before the close, so that each fill has the candle's date.
    const pauseMs = Math.floor(durationMs / (targets.length + 1));
    for (const target of targets) {
      const falling = target < from;
      for (let order; (order = matcher.firstOnWay(symbol, target, falling));) {
        played.price = Number(levelOf(order));
        matcher.reach(order);
        this.moveTo(played, played.price);
        await settling.settled();
        // Whether the candle reached what answers this fill before it or after, nobody knows.
        if (order.exit !== true && matcher.resting(symbol).some((next) => this.isInside(next, bar)))
          this.isAmbiguous = true;
      }
      if (this.moveTo(played, target)) await settling.settled();
      clock.moveTo(clock.now() + pauseMs);
      if (clock.fireDue()) await settling.settled();
      from = target;
    }
    matcher.playing = undefined;
    if (this.isAmbiguous) this.ambiguousCandles++;
  }

  /** True if a watched exit has been told. */
  private moveTo(played: PlayedSymbol, price: number): boolean {
    played.price = price;
    this.matcher.trail(played.instrument.symbol, price);
    played.pathSink?.publish(played.quote(this.clock.now()), null);
    return played.pathSink !== undefined;
  }

  private isInside(order: PaperOrder, { low, high }: Bar): boolean {
    const level = Number(levelOf(order));
    return level >= low && level <= high;
  }

  private judge(symbol: string, { open, high, low }: Bar): void {
    const { matcher } = this;
    const narrowest = matcher.narrowestTrail(symbol, open);
    const widerThanTrail = high - low >= narrowest;
    if (narrowest !== Infinity) this.trailedCandles++;
    if (widerThanTrail) this.widerThanTrail++;
    const bothWays = matcher.firstOnWay(symbol, low, true) && matcher.firstOnWay(symbol, high, false);
    this.isAmbiguous = widerThanTrail || Boolean(bothWays);
  }
}
