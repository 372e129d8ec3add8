import type { Account } from '../../account/account';
import type { Clock } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import type { ExitReason } from '../../model/payloads';
import { restingOf } from './cover';
import type { StoredBracket } from './legs';
import { isBetter, peakBehind, pricesOf } from './levels';
import type { PriceWatch } from './price-watch';
import { unfilled, type Progress, type ProgressReader } from './progress';
import { Trigger } from './trigger';

/** A resting stop follows trades and ours the bid, so the venue gets this long to act first. */
const VENUE_FIRST_MS = 5000;

export interface WatchContext {
  account: Pick<Account, 'isCurrent'>;
  prices: PriceWatch;
  progress: ProgressReader;
  clock: Clock;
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

  /** How long the venue still has to act on a stop that has been reached. */
  get graceMs(): number {
    if (this.reachedAt === undefined) return Infinity;
    return Math.max(1, this.reachedAt + VENUE_FIRST_MS - this.context.clock.elapsed());
  }

  /** With `isInQuestion`, a person may have cancelled the exits, so none is acted on until that is known. */
  arm({ open, entryPrice, legs }: Progress, isInQuestion: boolean): void {
    const { trigger } = this;
    const { fired, ending, side } = this.bracket.state;
    if (open.eq(0) || entryPrice === null || fired || ending || isInQuestion) {
      this.reachedAt = undefined;
      return trigger.disarm();
    }
    const state = { ...this.bracket.state, peak: this.bestPrice() };
    if (state.peak !== this.bracket.state.peak) this.listener.peakMoved();
    const prices = pricesOf(state, entryPrice);
    const { stop, target } = restingOf(legs);
    const restsAt = stop?.placement?.stopPrice;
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
    if (levels.trailingStop === undefined) return undefined;
    const prices = [state.peak, this.trigger.peak];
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

  close(): void {
    this.trigger.close();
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
