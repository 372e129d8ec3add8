import type { BrokerSession } from '../../account/broker-session';
import type { OrderTable } from '../../account/order-table';
import type { Clock } from '../../model/clock';
import { big, smaller, type Big } from '../../model/decimal';
import { LIST_LAG_MS, type Exposure, type Holding } from '../execution/exposure';
import type { OrderLookup } from '../execution/lookup';
import type { BracketState } from '../journal/bracket-record';
import { onStep } from './checks';
import { exitSide } from './levels';
import { mayTrade, unfilled, type Progress, type ProgressReader } from './progress';

const RECENT_SALE_MS = 4 * LIST_LAG_MS;

export interface BackingContext {
  /** The live brackets, oldest first. */
  brackets(): BracketState[];
  progress: ProgressReader;
  exposure: Exposure;
  lookup: OrderLookup;
  orders: Pick<OrderTable, 'turnover'>;
  clock: Clock;
  /** A paper account's holdings never lag behind its fills. */
  paper: boolean;
}

type HoldingName = Pick<BracketState, 'symbol' | 'base' | 'side'>;

/** Shares a holding out among the brackets on it. If it falls short, one of them goes without. */
export class Backing {
  /** What each bracket covered when it was last looked at, so that many brackets need not each add up all the others. */
  private readonly covered = new Map<string, Big>();

  constructor(private readonly context: BackingContext) {}

  /** Two symbols with one base asset draw on one holding. */
  on({ symbol, base, side }: HoldingName): BracketState[] {
    const isSame = (other: BracketState): boolean =>
      base === undefined ? other.symbol === symbol : other.base === base;
    return this.context.brackets().filter((other) => other.side === side && isSame(other));
  }

  forget(id: string): void {
    this.covered.delete(id);
  }

  /** How much of what the bracket covers is really there, as the events have left the holding. */
  backed(bracket: BracketState, open: Big): Big {
    const holding = this.context.exposure.known(bracket);
    this.covered.set(bracket.id, open);
    const lastCovered = (other: BracketState): Big => this.covered.get(other.id) ?? this.openOf(other);
    const quick = shareOf(bracket, open, holding, ahead(bracket, this.byPrecedence(bracket)).map(lastCovered));
    return quick.eq(open) ? open : this.backedBy(bracket, open, holding);
  }

  /** The same, of a holding that the venue has just listed. */
  backedBy(bracket: BracketState, open: Big, holding: Holding): Big {
    // A venue may end a position's exits as the position closes, which also after a restart shows whose part has gone.
    const brackets = this.byPrecedence(bracket);
    const bereft = brackets.filter((other) => this.hasLostLeg(other));
    const inOrder = [...brackets.filter((other) => !bereft.includes(other)), ...bereft];
    const claims = ahead(bracket, inOrder).map((other) => this.openOf(other));
    return shareOf(bracket, open, holding, claims);
  }

  /** What other open orders leave of the holding for this bracket's exits. */
  room(bracket: BracketState, { legs }: Progress, holding: Holding): Big {
    const { free } = this.context.exposure.reducible(holding, bracket.symbol, exitSide(bracket.side));
    const own = legs.filter((view) => mayTrade(view) && !view.placement?.tied).map(unfilled);
    return onStep(free.plus(own.reduce((a, b) => (a.gt(b) ? a : b), big(0))), bracket.step);
  }

  /** A holding that has shrunk may be an exit's own fill, of which no event has come. Rejects if that stays open. */
  async refreshLegs(bracket: BracketState, venue: BrokerSession): Promise<void> {
    const { progress, lookup } = this.context;
    for (const other of this.on(bracket)) {
      for (const { stage, order } of progress.read(other).legs) {
        if (stage === 'live' && order) await lookup.refresh(venue, await venue.session.resolve(order.symbol), order.id);
      }
    }
  }

  /** How much longer a shortfall may only be a list that lags behind a fill, or an exit whose outcome is open. */
  doubtMs(bracket: BracketState): number {
    const { orders, clock, progress, paper } = this.context;
    const brackets = this.on(bracket);
    const isUnderWay = ({ legs }: Progress): boolean =>
      legs.some((view) => mayTrade(view) && (view.stage !== 'live' || view.leg.role === 'market'));
    if (brackets.some((other) => isUnderWay(progress.read(other)))) return LIST_LAG_MS;
    if (paper) return 0;
    const lastFill = Math.max(...brackets.flatMap(({ symbol }) => Object.values(orders.turnover(symbol).lastAt)));
    return Math.max(0, lastFill + LIST_LAG_MS - clock.elapsed());
  }

  hasExitInDoubt(name: HoldingName): boolean {
    const { progress } = this.context;
    return this.on(name).some((other) => progress.read(other).legs.some(({ stage }) => stage === 'doubtful'));
  }

  /** What the holding has beyond all its brackets. */
  unbracketed(name: HoldingName, holding: Holding): Big {
    const { held } = this.context.exposure.reducible(holding, name.symbol, exitSide(name.side));
    return this.on(name).reduce((left, bracket) => left.minus(this.openOf(bracket)), held);
  }

  /** A sale takes from the oldest bracket, as `close` does. With no sale, the list lags behind the youngest one's entry. */
  private byPrecedence(bracket: BracketState): BracketState[] {
    const { orders, clock } = this.context;
    const soldAt = orders.turnover(bracket.symbol).lastAt[exitSide(bracket.side)];
    const brackets = clock.elapsed() - soldAt < RECENT_SALE_MS ? this.on(bracket).reverse() : this.on(bracket);
    // One that was found short must not be filled up from a later entry.
    return brackets.sort((a, b) => Number(a.fallsShort ?? false) - Number(b.fallsShort ?? false));
  }

  private openOf(bracket: BracketState): Big {
    return this.context.progress.read(bracket).open;
  }

  private hasLostLeg(bracket: BracketState): boolean {
    const { progress } = this.context;
    return progress.read(bracket).legs.some((view) => progress.isCancelledElsewhere(bracket, view));
  }
}

function ahead({ id }: BracketState, brackets: readonly BracketState[]): readonly BracketState[] {
  const place = brackets.findIndex((other) => other.id === id);
  return place < 0 ? brackets : brackets.slice(0, place);
}

/** What is left for that bracket once those ahead of it have had their `claims`. */
function shareOf({ side, step }: BracketState, open: Big, { quantity }: Holding, claims: readonly Big[]): Big {
  const held = side === 'buy' ? quantity : quantity.neg();
  const left = claims.reduce((rest, claim) => rest.minus(claim), held);
  return onStep(smaller(left, open), step);
}
