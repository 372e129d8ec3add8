import type { Account } from '../../account/account';
import type { Clock } from '../../model/clock';
import { decimal, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { ExitReason } from '../../model/payloads';
import type { VenueSession } from '../../model/venue';
import type { Journal } from '../journal/journal';
import { priceOf, restingOf } from './cover';
import type { StoredBracket } from './legs';
import { isBetter, peakBehind, pricesOf } from './levels';
import type { PriceWatch } from './price-watch';
import { unfilled, type Progress, type ProgressReader } from './progress';
import { Trigger } from './trigger';

/** A resting stop follows trades and ours the bid, so the venue gets this long to act first. */
const VENUE_FIRST_MS = 5000;
/** A fill can overtake the quote that shows its price. A quiet book sends no next one, so the wait is bounded. */
const NEXT_QUOTE_MS = 2000;
const CATCH_UP_CANDLES = 1000;
const CATCH_UP_INTERVALS = [
  { interval: '1m', fromAge: 1000 },
  { interval: '1h', fromAge: CATCH_UP_CANDLES * 60_000 },
  { interval: '1d', fromAge: CATCH_UP_CANDLES * 3_600_000 },
];

export interface WatchContext {
  account: Pick<Account, 'isCurrent'>;
  journal: Pick<Journal, 'now'>;
  prices: PriceWatch;
  progress: ProgressReader;
  clock: Clock;
  /** A paper trail moves only on the quotes that Tickwire sees. */
  paper: boolean;
  /** In a backtest, each fill comes with its own price. */
  replayed: boolean;
}

export interface WatchListener {
  fire(reason: ExitReason): void;
  peakMoved(): void;
  wake(): void;
}

/** Decides when Tickwire itself must act on one bracket's stop. It also stands behind a stop that the venue holds. */
export class BracketWatch {
  private readonly trigger: Trigger;
  private stopRests = false;
  private reachedAt: number | undefined;
  /** Quotes may have been missed since the best price was last known. */
  private hasGap = true;
  private missedPeak: Decimal | undefined;
  private entryFilled: Decimal | undefined;
  private filledAt = -Infinity;

  constructor(
    private readonly bracket: Pick<StoredBracket, 'state'>,
    private readonly context: WatchContext,
    private readonly listener: WatchListener,
  ) {
    this.trigger = new Trigger(bracket.state, context.prices, {
      stopReached: (reason) => this.stopReached(reason),
      peakMoved: () => listener.peakMoved(),
      wake: () => listener.wake(),
    });
  }

  get price(): Decimal | null {
    return this.trigger.price;
  }

  get blindness(): string | null {
    return this.trigger.blindness;
  }

  /** False while `price` may date from before the entry's last fill. */
  get isUpToDate(): boolean {
    return !this.trigger.awaitsQuote;
  }

  /** How long it still waits for the next quote, or for the venue to act on a stop that has been reached. */
  get graceMs(): number {
    const venueUntil = (this.reachedAt ?? Infinity) + VENUE_FIRST_MS;
    const until = this.trigger.awaitsQuote ? this.filledAt + NEXT_QUOTE_MS : venueUntil;
    return Math.max(1, until - this.context.clock.elapsed());
  }

  /** With `isInQuestion`, a person may have cancelled the exits, so none is acted on until that is known. */
  arm({ open, entryPrice, entered, legs }: Progress, isInQuestion: boolean): void {
    const { trigger } = this;
    const { fired, ending, side } = this.bracket.state;
    this.hasGap ||= trigger.blindness !== null;
    this.noteFills(entered.filled);
    if (open.eq(0) || entryPrice === null || fired || ending || isInQuestion) {
      this.reachedAt = undefined;
      return trigger.disarm();
    }
    const state = { ...this.bracket.state, peak: this.bestPrice() };
    if (state.peak !== this.bracket.state.peak) this.listener.peakMoved();
    const prices = pricesOf(state, entryPrice);
    const { stop, target } = restingOf(legs);
    const restsAt = priceOf(stop);
    const hasFallenBehind = !stop?.leg.trails && restsAt && prices.stop && isBetter(side, prices.stop.price, restsAt);
    this.stopRests = stop !== undefined && !hasFallenBehind && unfilled(stop).gte(open);

    const isReached =
      trigger.price !== null && prices.stop !== null && !isBetter(side, trigger.price, prices.stop.price);
    if (!isReached || !this.context.account.isCurrent) this.reachedAt = undefined;
    trigger.arm(state, entryPrice, prices, !target);
  }

  /** The venue goes on trailing while Node-RED is off. Where it shows its trigger, that tells the best price. */
  bestPrice(): Decimal | undefined {
    const { state } = this.bracket;
    const { side, levels, legs } = state;
    if (levels.trailingStop === undefined) return (this.missedPeak = undefined);
    const prices = [state.peak, this.trigger.peak, this.missedPeak];
    const trailed = legs.find(({ trails }) => trails);
    const { order, placement } = trailed ? this.context.progress.view(state, trailed.ref) : {};
    if (
      order?.stopPrice &&
      placement?.stopPrice &&
      !trailed?.withdrawn &&
      isBetter(side, order.stopPrice, placement.stopPrice)
    ) {
      prices.push(peakBehind(side, levels.trailingStop, order.stopPrice));
    }
    let best: Decimal | undefined;
    for (const price of prices)
      if (price !== undefined && (best === undefined || isBetter(side, price, best))) best = price;
    return best;
  }

  /** A venue that hides its trailing stop has gone on moving it. Without the prices between, a new one would be looser. */
  async catchUp(session: VenueSession, instrument: Instrument, { legs }: Progress): Promise<void> {
    if (!this.hasGap || this.context.paper) return;
    this.hasGap = false;
    const hidden = legs.find(
      ({ leg, stage, order }) => leg.trails && stage === 'live' && order?.stopPrice === undefined,
    );
    const from = hidden?.placement?.time;
    if (from === undefined) return;
    const { side } = this.bracket.state;
    const age = this.context.journal.now() - from;
    // Each finer interval covers the start, which the first candle of a coarser one reaches back beyond.
    for (const { interval, fromAge } of CATCH_UP_INTERVALS) {
      if (age < fromAge) break;
      const candles =
        (await session.candles?.(instrument, { interval, from, limit: CATCH_UP_CANDLES }).catch(() => [])) ?? [];
      for (const { time, high, low } of candles) {
        const best = side === 'buy' ? high : low;
        if (best === null || time < from) continue;
        if (this.missedPeak === undefined || isBetter(side, decimal(best), this.missedPeak))
          this.missedPeak = decimal(best);
      }
    }
    this.listener.wake();
  }

  close(): void {
    this.trigger.close();
  }

  private noteFills(filled: Decimal): void {
    const { clock, replayed } = this.context;
    if (filled !== (this.entryFilled ?? filled) && !replayed && !this.trigger.awaitsQuote) {
      this.filledAt = clock.elapsed();
      this.trigger.awaitsQuote = true;
    }
    this.entryFilled = filled;
    if (clock.elapsed() - this.filledAt >= NEXT_QUOTE_MS) this.trigger.awaitsQuote = false;
  }

  private stopReached(reason: ExitReason): void {
    const now = this.context.clock.elapsed();
    if (this.stopRests) {
      // Until the account has been read, it is not known what has become of the resting stop.
      if (!this.context.account.isCurrent) return;
      if (this.reachedAt === undefined) this.listener.wake();
      this.reachedAt ??= now;
      if (now - this.reachedAt < VENUE_FIRST_MS) return;
    }
    this.reachedAt = undefined;
    this.trigger.disarm();
    this.listener.fire(reason);
  }
}
