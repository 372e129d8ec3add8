import { rechecked, type BrokerSession } from '../../account/broker-session';
import type { OrderState } from '../../account/order-state';
import type { Waiters } from '../../account/waiters';
import type { Clock } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { Bracket } from '../../model/payloads';
import { SEARCH_MS } from '../execution/confirmation';
import type { OrderLookup } from '../execution/lookup';
import { hasEnded, type BracketState, type Portion } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { holdingName } from '../journal/trade-record';
import { deny, EXIT_NAMES, NO_EXIT, percentOf, type ExitLevels } from '../request/amounts';
import type { Amendment, Reference } from '../request/read';
import { checkDoubtfulPrices, marketPrice } from '../request/valuation';
import type { RiskCheck } from '../risk/risk-check';
import type { HoldingChecks } from '../trades/holding-checks';
import { exitSide } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import type { BracketBook } from './bracket-book';
import type { Brackets } from './brackets';
import { checkLevels, requireWayOut, WIDEST_TRAIL } from './checks';
import type { ExitLoop } from './exit-loop';
import { mayTrade, withWithdrawn } from './legs';
import { isBetter, repriced, trailFrom } from './levels';
import { after, canHappen } from './phases';
import { withoutExit } from './plan/doubts';

export interface ChangingContext {
  brackets: Brackets;
  book: BracketBook;
  trades: TradeLedger;
  holdings: HoldingChecks;
  journal: Journal;
  lookup: OrderLookup;
  risk: Pick<RiskCheck, 'checkHalt'>;
  changes: Waiters;
  openVenue(): Promise<BrokerSession>;
  clock: Clock;
}

/** Amends a bracket's exits, confirms it, or ends it without selling. */
export class Changing {
  constructor(private readonly context: ChangingContext) {}

  /** By its own id, or by any name of its entry. */
  named({ id, clientOrderId, symbol }: Reference): ExitLoop | undefined {
    const { brackets, lookup, journal } = this.context;
    const own = brackets.find(id) ?? brackets.find(clientOrderId);
    if (own || id === '') return own;
    const hasEntry = ({ state }: ExitLoop): boolean => {
      const entryId = journal.ledger.byClientOrderId(state.id)?.id;
      const named = lookup.tracked({ symbol: state.symbol, id });
      return (
        entryId !== undefined && named !== undefined && named === lookup.tracked({ symbol: state.symbol, id: entryId })
      );
    };
    const candidates = brackets.live.filter(hasEntry);
    return candidates.length === 1 ? candidates[0] : candidates.find(({ state }) => state.symbol === symbol);
  }

  /** Checks the bracket's exits as the amendment would leave them, and returns what applies them. */
  async prepare(loop: ExitLoop, amendment: Amendment): Promise<() => Promise<Bracket>> {
    const { book, clock, risk } = this.context;
    const venue = await this.context.openVenue();
    const instrument = await venue.session.resolve(loop.state.symbol);
    const market = await marketPrice(venue.session, instrument, exitSide(loop.state.side), clock);
    const { bracket, entry, open } = loop.situation;
    const { id, symbol, entryPrice } = bracket;
    const shown = book.payload(book.get(id) ?? bracket);
    if (bracket.phase === 'exiting' || !canHappen(bracket, 'cancelAsked'))
      deny(`The bracket ${id} is ${shown.status}, so it cannot be amended.`);
    if (loop.isPaused) deny(`The bracket ${id} is being closed.`);
    checkDoubtfulPrices(amendment.doubtfulPrices, market.roughly);

    const order = entry?.order;
    const expected =
      amendment.stopPrice ?? amendment.price ?? order?.stopPrice ?? order?.price ?? bracket.expectedPrice;
    const price = entryPrice === undefined ? expected : market.roughly;
    if (price === null) deny(`There is no price of ${symbol} to check the exits against. ${market.flaw}`);
    const amended = (state: BracketState): BracketState => {
      const changed = repriced(state, {}, ({ levels }) => amendedLevels(levels, amendment, shown));
      // A trailing stop that is added now starts from the present price.
      const isNewTrail = trails(changed) && !trails(state) && state.entryPrice !== undefined;
      return isNewTrail ? { ...changed, peak: price } : changed;
    };
    const basis = { entryPrice: entryPrice ?? expected };
    const wanted = repriced(amended(bracket), basis);
    if (wanted.portions.some(({ levels }) => Object.keys(levels).length === 0))
      deny('That would remove every exit. To end the bracket, cancel it.');
    checkLevels(wanted, price);
    if (loosensStop(repriced(bracket, basis), wanted, price)) risk.checkHalt({});
    const quantity = entry ? big(amendment.quantity ?? order?.quantity ?? 0) : open;
    if (quantity.gt(0)) requireWayOut(wanted, quantity, price, { venue, instrument, market });

    return async () => {
      // Where the venue trails, its order does not show whether it is still right.
      const changed = amended(this.confirmed(loop, market.roughly));
      const trailed = loop.situation.portions.flatMap(({ portion: { levels }, stop, index }) => {
        const isChanged = EXIT_NAMES.some(
          (name) => name !== 'takeProfit' && levels[name] !== changed.portions[index]?.levels[name],
        );
        return stop?.leg.trails && isChanged ? stop.leg.ref : [];
      });
      await this.apply(loop, withWithdrawn(changed, trailed, true));
      return book.payload(loop.state);
    };
  }

  /** The flow vouches for every bracket that waits for that. Returns how many there were. */
  confirmAll(): number {
    const waiting = this.context.brackets.live.filter(({ state }) => canHappen(state, 'confirmed'));
    for (const loop of waiting) void loop.change(this.confirmed(loop, loop.situation.market.price));
    return waiting.length;
  }

  /** The holding stays. A live entry is cancelled too. */
  async cancel(loop: ExitLoop): Promise<Bracket> {
    const { book, changes, journal } = this.context;
    await loop.change({ ...loop.state, phase: after(loop.state, 'cancelAsked'), reason: undefined });
    await changes.until(() => hasEnded(loop.state) || loop.failure !== undefined, SEARCH_MS);
    await journal.synced();
    if (!hasEnded(loop.state)) this.fail(loop, `The orders of the bracket ${loop.state.id} may still be live.`);
    return book.payload(loop.state);
  }

  /** The bracket that an order rests for as an exit. */
  restingFor(order: OrderState): ExitLoop | undefined {
    const [trade = ''] = this.context.lookup.placementOf(order)?.closes ?? [];
    const loop = this.context.brackets.ofTrade(trade);
    const isResting = loop?.situation.portions.some(({ stop, target }) =>
      [stop, target].some((view) => view?.leg.ref === order.ref),
    );
    return isResting ? loop : undefined;
  }

  /** Takes that one exit from its bracket. Where the venue ends its sibling with it, that is put back. */
  async dropExit(loop: ExitLoop, { ref = '' }: OrderState): Promise<void> {
    const venue = await this.context.openVenue();
    const { untradable, symbol } = await rechecked(venue, await venue.session.resolve(loop.state.symbol));
    const endsBoth = !venue.broker.exits?.cancelsLegsAlone;
    const takesStop = endsBoth && loop.situation.portions.some(({ stop }) => stop?.leg.sibling === ref);
    if (takesStop && untradable !== null)
      deny(`The venue would cancel the stop too, and ${symbol} takes no new one now: ${untradable}`);
    await this.apply(loop, withWithdrawn(withoutExit(loop.state, [ref], undefined), [ref], endsBoth));
  }

  private confirmed(loop: ExitLoop, price: Decimal | null): BracketState {
    const { trades, holdings } = this.context;
    if (!canHappen(loop.state, 'confirmed')) return loop.state;
    // What is missing is written off, so that must not be out of date.
    holdings.on(holdingName(loop.state)).takeBack();
    const trade = trades.recorded.get(loop.state.trade);
    if (trade && !trade.closed) trades.confirm(trade, price);
    return { ...loop.state, phase: after(loop.state, 'confirmed'), doubt: undefined };
  }

  private async apply(loop: ExitLoop, bracket: BracketState): Promise<void> {
    await loop.change(bracket);
    await this.context.journal.synced();
    const isStale = loop.situation.allLegs.some((view) => view.leg.withdrawn && mayTrade(view));
    if (isStale) this.fail(loop, 'The new exits are saved, but the old ones may still rest at the venue.');
  }

  private fail({ state: { id }, failure }: ExitLoop, words: string): never {
    throw new TickwireError('unknown', [words, failure ?? [], 'Tickwire keeps trying.'].flat().join(' '), { id });
  }
}

function trails({ portions }: BracketState): boolean {
  return portions.some(({ levels }) => levels.trailingStop !== undefined);
}

/** That adds risk as an entry does, so a halt stops it. */
function loosensStop(before: BracketState, amended: BracketState, price: Decimal): boolean {
  return before.portions.some((portion, index) => {
    const [was, is] = [portion, amended.portions[index] ?? portion];
    const isLooser = (a: Decimal | undefined, b: Decimal | undefined): boolean =>
      a !== undefined && (b === undefined || isBetter(before.side, a, b));
    const trailAt = ({ levels }: Portion): Decimal | undefined =>
      levels.trailingStop && decimal(trailFrom(before.side, levels.trailingStop, price));
    const startsLater = was.levels.trailingStop !== undefined && isLooser(is.prices.trailAfter, was.prices.trailAfter);
    return isLooser(was.prices.stopLoss, is.prices.stopLoss) || isLooser(trailAt(was), trailAt(is)) || startsLater;
  });
}

/** An emitted bracket shows each exit as its present price. Left as it was, that is no change. */
function amendedLevels(levels: ExitLevels, { exits, isEmittedBracket }: Amendment, shown: Bracket): ExitLevels {
  const amended = { ...levels };
  for (const name of EXIT_NAMES) {
    const level = exits[name];
    if (level === undefined) continue;
    const isPrice = level !== NO_EXIT && percentOf(level) === null;
    const isAsShown =
      name === 'trailingStop'
        ? Number(level) >= (shown.trailingStop ?? Infinity) * WIDEST_TRAIL
        : name !== 'trailAfter' && Number(level) === shown[name];
    if (isEmittedBracket && isPrice && isAsShown) continue;
    if (level === NO_EXIT) delete amended[name];
    else amended[name] = level;
  }
  if (exits.trailingStop === NO_EXIT) delete amended.trailAfter;
  return amended;
}
