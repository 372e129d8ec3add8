import type { BrokerSession } from '../../account/broker-session';
import type { ExitTerms } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { smaller, type Big } from '../../model/decimal';
import { toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Notify } from '../../model/venue';
import type { Exposure } from '../execution/exposure';
import { NEVER_PLACED } from '../execution/lost-orders';
import { newWireId } from '../request/fit';
import type { OrderRate } from '../risk/order-rate';
import { EXITS_PER_MINUTE } from '../risk/risk-check';
import type { Backing } from './backing';
import type { BracketWatch } from './bracket-watch';
import { tooSmallToExit } from './checks';
import {
  compare,
  coverFor,
  hasReached,
  overreaches,
  priceOf,
  restingOf,
  restsAtTakeProfit,
  type Cover,
  type Situation,
} from './cover';
import type { Legs, StoredBracket } from './legs';
import { pricesOf } from './levels';
import { Pace } from './pace';
import { mayTrade, type Progress, type ProgressReader } from './progress';

/** Each move leaves the holding bare for a moment, so a resting stop follows its trail no more often than this. */
const MOVE_STOP_MS = 60_000;
/** While the entry is still filling. */
const RESIZE_MS = 5000;
/** A watched take-profit's limit order gets this long to fill before the stop comes back. */
const TARGET_PATIENCE_MS = 10_000;
/** After this many refusals of that limit order, the profit is taken at market. */
const TARGET_TRIES = 2;
/** Moving exits about may use a third of their rate, so that one that has fired can always leave. */
const RESTING_PER_MINUTE = EXITS_PER_MINUTE / 3;
const RATE_WAIT_MS = 5000;
const FIRST_QUOTE_MS = 2000;

export interface RestingCoverContext {
  /** The resting exits that all brackets have sent in the last minute. */
  restingRate: OrderRate;
  progress: ProgressReader;
  backing: Backing;
  exposure: Exposure;
  clock: Clock;
  notify: Notify;
  paper: boolean;
}

/** How long until the next look: 0 after a change, and Infinity while all is as it should be. */
export type WaitMs = number;

/** Keeps at the venue what it can hold of one open bracket's exits, one change at a time. */
export class RestingCover {
  private readonly refused = new Set<'target' | 'trail'>();
  private readonly pace: Pace;
  private readonly targetPace: Pace;
  private readonly startedAt: number;
  private placedAt = -Infinity;
  private firstSeenAt: number | undefined;
  private hasToldOfRefusal = false;

  constructor(
    private readonly bracket: StoredBracket,
    private readonly legs: Legs,
    private readonly watch: Pick<BracketWatch, 'price' | 'bestPrice' | 'blindness' | 'isUpToDate'>,
    private readonly context: RestingCoverContext,
  ) {
    this.startedAt = context.clock.elapsed();
    this.pace = new Pace(context.clock);
    this.targetPace = new Pace(context.clock);
  }

  /** The exits have changed, so what was refused may pass now. */
  startAfresh(): void {
    this.refused.clear();
    this.pace.reset();
  }

  async keep(venue: BrokerSession, instrument: Instrument, progress: Progress, backed: Big): Promise<WaitMs> {
    const { backing, exposure, clock } = this.context;
    const live = progress.legs.filter(mayTrade);
    const known = exposure.known(this.bracket.state);
    // What a cancel has just freed may not show yet. Placing asks the venue anyway.
    const holding = live.length > 0 ? known : { ...known, available: null };
    const room = backing.room(this.bracket.state, progress, holding);
    const situation = this.situation(venue, instrument, progress, smaller(room, backed));
    const resting = restingOf(progress.legs);
    const age = clock.elapsed() - this.placedAt;
    const isAtTarget =
      this.watch.isUpToDate && hasReached(situation.bracket.side, situation.price, situation.prices.takeProfit);
    if (isAtTarget && !resting.target && situation.quantity.gt(0)) return this.takeProfit(venue, progress, situation);

    const cover = this.coverFor(situation);
    const verdict = compare(cover, resting, situation);
    if (verdict === 'right') {
      if (age > MOVE_STOP_MS) this.pace.reset();
      return Infinity;
    }
    const isAlone = !resting.stop && resting.target?.leg.sibling === undefined;
    const isTakingProfit = isAlone && restsAtTakeProfit(resting, situation);
    const fitsHolding =
      compare({ kind: 'target', price: priceOf(resting.target) ?? '' }, resting, situation) === 'right';
    if (isTakingProfit && fitsHolding && (isAtTarget || age < TARGET_PATIENCE_MS)) return TARGET_PATIENCE_MS;
    if (verdict === 'trailed' && age < MOVE_STOP_MS) return MOVE_STOP_MS - age;
    const resizeMs = backed.eq(progress.open) ? this.resizeWait(progress) : 0;
    if (resizeMs > 0) return resizeMs;

    // A working exit is not given up unless its successor may go out, or it would trade where it should not.
    const mustGo = overreaches(resting, situation);
    if (this.context.restingRate.count >= RESTING_PER_MINUTE && !mustGo) return RATE_WAIT_MS;
    // A halted or closed market may take the cancel and refuse the successor. The next sound quote wakes it.
    const isShut = situation.price === null && this.watch.blindness === null;
    if (isShut && live.length > 0 && !mustGo) return Infinity;
    const quoteMs = this.firstQuoteWait(situation);
    if (quoteMs > 0) return quoteMs;
    if (live.length === 0) return this.pace.waitMs || this.place(venue, instrument);
    await this.legs.withdraw(venue, live);
    this.pace.reset();
    return 0;
  }

  /** Each fill of the entry would otherwise cost a cancel and an order. Meanwhile the rest is watched. */
  private resizeWait({ entry }: Progress): WaitMs {
    if (!entry || this.context.paper) return 0;
    const now = this.context.clock.elapsed();
    this.firstSeenAt ??= now;
    const fillsAtOnce = entry.placement?.type === 'market' || entry.stage === 'counting';
    return Math.max(this.placedAt, fillsAtOnce ? this.firstSeenAt : -Infinity) + RESIZE_MS - now;
  }

  /** A venue can be asked to trail only from a known price, and a new bracket's quotes take a moment to start. */
  private firstQuoteWait({ bracket, prices, price }: Situation): WaitMs {
    const needsPrice = bracket.legCount === 0 && prices.stop?.reason === 'trailingStop' && price === null;
    return needsPrice ? this.startedAt + FIRST_QUOTE_MS - this.context.clock.elapsed() : 0;
  }

  private situation(venue: BrokerSession, instrument: Instrument, progress: Progress, quantity: Big): Situation {
    // The journal's best price can be a second behind.
    const bracket = { ...this.bracket.state, peak: this.watch.bestPrice() };
    return {
      bracket,
      prices: pricesOf(bracket, progress.entryPrice),
      instrument,
      exits: venue.broker.exits,
      quantity,
      price: this.watch.price,
      entryIsOver: progress.entry === undefined,
      refused: this.refused,
      limitIsSafe: instrument.base !== null || this.context.paper,
    };
  }

  private coverFor(situation: Situation): Cover {
    const { instrument, quantity, prices } = situation;
    const level = prices.stop?.price ?? prices.takeProfit;
    return level && tooSmallToExit(instrument, quantity, level) ? { kind: 'none' } : coverFor(situation);
  }

  /** A resting stop can open a position on some venues, so it is sized by what the venue lists now. */
  private async place(venue: BrokerSession, instrument: Instrument): Promise<WaitMs> {
    const { backing, exposure, progress: reader, clock } = this.context;
    this.pace.tried();
    const holding = await exposure.read(venue, instrument);
    const { state } = this.bracket;
    const progress = reader.read(state);
    if (state.fired || state.ending) return 0;
    const backed = backing.backedBy(state, progress.open, holding);
    const room = backing.room(state, progress, holding);
    const situation = this.situation(venue, instrument, progress, smaller(room, backed));
    const cover = this.coverFor(situation);
    if (cover.kind === 'none') return this.pace.waitMs;

    const { restingRate } = this.context;
    if (restingRate.count >= RESTING_PER_MINUTE) return RATE_WAIT_MS;
    const legCount = cover.kind === 'pair' && cover.terms.target ? 2 : 1;
    for (let leg = 0; leg < legCount; leg++) restingRate.stamp(newWireId());
    this.placedAt = clock.elapsed();
    try {
      if (cover.kind === 'target') await this.legs.leave(situation.quantity, 'takeProfit', cover.price);
      else if (situation.exits)
        await this.legs.rest(venue, situation.exits, cover.terms, holding, situation.prices.stop?.reason ?? 'stopLoss');
      this.hasToldOfRefusal = false;
    } catch (error) {
      this.fallBack(error, cover.kind === 'pair' ? cover.terms : undefined, situation);
    }
    return 0;
  }

  /** After a refusal less is asked for at once. When nothing is left to give up, all is tried again later. */
  private fallBack(thrown: unknown, terms: ExitTerms | undefined, situation: Situation): void {
    const { code, message } = toTickwireError(thrown);
    if (code === 'unknown' || message.startsWith(NEVER_PLACED)) return;
    const { id, symbol } = this.bracket.state;
    if (!this.hasToldOfRefusal) {
      this.context.notify(
        'notice',
        `The venue does not hold the exits of ${id} as asked, so Tickwire watches what it does not. ${message}`,
        { symbol },
      );
    }
    this.hasToldOfRefusal = true;
    if (code !== 'rejected' || !terms) return;
    // The refusal may have taught the venue's code what this symbol cannot do.
    const holdable = situation.exits?.holdable(terms);
    const hasLearnt = (terms.target && !holdable?.target) || (terms.stop.trail && !holdable?.trail);
    const givenUp = terms.target ? 'target' : terms.stop.trail ? 'trail' : undefined;
    if (!givenUp) return this.refused.clear();
    if (!hasLearnt) this.refused.add(givenUp);
    this.pace.skipWait();
  }

  /** The stop makes way, and a limit order at the target trades at once. */
  private async takeProfit(venue: BrokerSession, progress: Progress, { quantity, prices }: Situation): Promise<WaitMs> {
    const { targetPace } = this;
    if (targetPace.waitMs > 0) return targetPace.waitMs;
    const live = progress.legs.filter(mayTrade);
    if (live.length > 0) {
      await this.legs.withdraw(venue, live);
      this.pace.reset();
      return 0;
    }
    this.placedAt = this.context.clock.elapsed();
    targetPace.tried();
    try {
      await this.legs.leave(quantity, 'takeProfit', prices.takeProfit);
      targetPace.reset();
    } catch (error) {
      const isRefused = toTickwireError(error).code === 'rejected' && targetPace.tries >= TARGET_TRIES;
      if (!isRefused) throw error;
      this.bracket.save({ fired: 'takeProfit', exitReason: 'takeProfit' });
    }
    return 0;
  }
}
