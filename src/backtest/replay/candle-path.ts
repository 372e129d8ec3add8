import type { Side } from '../../model/payloads';
import type { PriceWatcher } from '../../model/venue';
import { isWaitingStop } from '../../trading/paper/rules';
import type { PaperOrder } from '../../trading/paper/state';
import type { RunClock } from '../clock';
import type { Bar } from '../history/types';
import type { Settling } from '../settling';
import { levelOf, type CandleMatcher } from './candle-matcher';
import type { PlayedSymbol } from './tape';
import { WayDoubt } from './way-doubt';

/** One way has up to four stretches, each after a pause. The fifth part keeps its fills within the candle's time. */
const PARTS_OF_CANDLE = 5;

interface Walk {
  played: PlayedSymbol;
  bar: Bar;
  doubt: WayDoubt;
  pauseMs: number;
  /** No pause goes beyond this time. */
  until: number;
}

function extremes({ high, low }: Bar, side: Side): { best: number; worst: number } {
  return side === 'buy' ? { best: high, worst: low } : { best: low, worst: high };
}

/**
 * A candle does not say whether its high or its low came first, so each trade gets the way that is worse for it. For a
 * long whose stop the candle reaches, that is the low first. For any other long it is the high first: a trail then
 * rises before the fall, a stop entry meets the fall, and a limit entry misses the high. A short is the mirror of that.
 */
export class CandlePath {
  /** Candles in which the other way would have given other fills. */
  ambiguousCandles = 0;
  trailedCandles = 0;
  /** Of those, the ones that were wider than the trail. */
  widerThanTrail = 0;
  /** By symbol: what watches the exits that do not rest. */
  readonly watchers = new Map<string, PriceWatcher>();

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

  async walk(played: PlayedSymbol, bar: Bar, durationMs: number): Promise<void> {
    const { symbol } = played.instrument;
    const narrowest = this.matcher.narrowestTrail(symbol, bar.open);
    const isWiderThanTrail = bar.high - bar.low >= narrowest;
    if (narrowest !== Infinity) this.trailedCandles++;
    if (isWiderThanTrail) this.widerThanTrail++;
    if (this.isQuietAt(symbol, bar.low) && this.isQuietAt(symbol, bar.high)) return;

    this.matcher.playing = symbol;
    const doubt = new WayDoubt(this.matcher, bar);
    const pauseMs = Math.floor(durationMs / PARTS_OF_CANDLE);
    await this.takeWorseWays({ played, bar, doubt, pauseMs, until: this.clock.now() + durationMs - 1 });
    if (doubt.matters) this.ambiguousCandles++;
    this.matcher.playing = undefined;
  }

  /** A candle that touches nothing is not walked, so this is where its exits hear of it. */
  close(played: PlayedSymbol, bar: Bar): void {
    this.moveTo(played, bar.close);
  }

  private async takeWorseWays(walk: Walk): Promise<void> {
    const { matcher } = this;
    const { instrument } = walk.played;
    const { bar, doubt } = walk;
    const held = matcher.heldSide(instrument);
    matcher.takeNewcomers();
    if (held) {
      const isStop = (order: PaperOrder): boolean => isWaitingStop(order) && order.side !== held;
      await this.pause(walk);
      await this.follow(walk, extremes(bar, held).worst, isStop, (stop) => doubt.stoppedFirst(stop));
    }
    const stillHeld = matcher.heldSide(instrument);
    const entries = stillHeld ? [] : matcher.reachedBy(instrument.symbol, bar);
    const side = stillHeld ?? entries[0]?.side ?? 'buy';
    const opposed = entries.filter((entry) => entry.side !== side);
    await this.takeWay(walk, side, opposed);
    const [firstOpposed] = opposed;
    if (!firstOpposed) return;
    const hadTheirWay = matcher.openOn(instrument.symbol).filter((order) => !opposed.includes(order));
    await this.takeWay(walk, firstOpposed.side, hadTheirWay);
  }

  /** From the open to the best price for trades of that side, to the worst, and to the close. */
  private async takeWay(walk: Walk, side: Side, leftOut: readonly PaperOrder[]): Promise<void> {
    const { matcher } = this;
    const { played, bar, doubt } = walk;
    const { best, worst } = extremes(bar, side);
    const takesPart = (order: PaperOrder): boolean => !leftOut.includes(order);
    // On this way a stop comes after the best price, and so does what the flow has answered it with.
    const answers = matcher.takeNewcomers().filter((order) => !matcher.isExit(order));
    await this.pause(walk);
    played.price = bar.open;
    await this.follow(walk, best, (order) => takesPart(order) && !answers.includes(order));
    await this.pause(walk);
    const beforeBest = matcher.takeNewcomers();
    await this.follow(walk, worst, takesPart, (order) => doubt.reachedAfterBest(order, beforeBest));
    const afterBest = matcher.takeNewcomers();
    await this.pause(walk);
    await this.follow(walk, bar.close, takesPart);
    for (const order of afterBest) doubt.missedBest(order, best);
  }

  /** Takes the price straight to `target`, with a halt at each level on the way. */
  private async follow(
    { played }: Walk,
    target: number,
    takesPart: (order: PaperOrder) => boolean,
    onReach?: (order: PaperOrder) => void,
  ): Promise<void> {
    const { matcher, settling } = this;
    const { symbol } = played.instrument;
    let price = played.price ?? target;
    const falling = target < price;
    const isBefore = (a: number, b: number): boolean => (falling ? a > b : a < b);
    for (let isThere = false; !isThere;) {
      const order = matcher.firstOnWay(symbol, target, falling, takesPart);
      const next = order ? Number(levelOf(order)) : target;
      const watched = this.watchers.get(symbol)?.nextLevel(falling) ?? next;
      const isWatchedFirst = isBefore(price, watched) && isBefore(watched, next);
      const reached = isWatchedFirst ? undefined : order;
      price = played.price = isWatchedFirst ? watched : next;
      if (reached) {
        onReach?.(reached);
        matcher.reach(reached);
      }
      if (this.moveTo(played, price) || reached) await settling.settled();
      isThere = !order && !isWatchedFirst;
    }
  }

  /** Time passes at each turning point, since watched exits pace their moves by the clock. */
  private pause({ pauseMs, until }: Walk): Promise<void> {
    return this.settling.passTimeUntil(Math.min(this.clock.now() + pauseMs, until));
  }

  private isQuietAt(symbol: string, price: number): boolean {
    return this.matcher.isQuietAt(symbol, price) && this.watchers.get(symbol)?.isQuietAt(price) !== false;
  }

  /** True if a watched exit may act on it. */
  private moveTo(played: PlayedSymbol, price: number): boolean {
    const { symbol } = played.instrument;
    const isNews = this.watchers.get(symbol)?.isQuietAt(price) === false;
    played.price = price;
    this.clock.priceMoved();
    this.matcher.trail(symbol, price);
    played.pathSink?.publish(played.quote(this.clock.now()), null);
    return isNews;
  }
}
