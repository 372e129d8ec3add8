import type { BrokerSession } from '../../account/broker-session';
import type { Waiters } from '../../account/waiters';
import type { Clock } from '../../model/clock';
import { big, decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { Bracket } from '../../model/payloads';
import { SEARCH_MS } from '../execution/confirmation';
import type { OrderLookup } from '../execution/lookup';
import { hasEnded } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { deny, EXIT_NAMES, NO_EXIT, percentOf, type ExitLevels } from '../request/amounts';
import type { Amendment, Reference } from '../request/read';
import { checkDoubtfulPrices, marketPrice } from '../request/valuation';
import type { BracketBook } from './bracket-book';
import { checkExitSize, checkLevels, WIDEST_TRAIL } from './checks';
import type { ExitEngine } from './engine';
import type { Keeper } from './keeper';
import { exitSide } from './levels';
import { mayTrade } from './progress';
import { requireSight } from './sight';

export interface ChangingContext {
  engine: ExitEngine;
  book: BracketBook;
  journal: Journal;
  lookup: OrderLookup;
  changes: Waiters;
  openVenue(): Promise<BrokerSession>;
  clock: Clock;
}

/** Amends a bracket's exits, or ends it without selling. */
export class Changing {
  constructor(private readonly context: ChangingContext) {}

  /** By its own id, or by any name of its entry. */
  named({ id, clientOrderId, symbol }: Reference): Keeper | undefined {
    const { engine, lookup, journal } = this.context;
    const hasEntry = ({ state }: Keeper): boolean => {
      const entry = journal.ledger.byClientOrderId(state.id);
      const named = lookup.tracked({ symbol: state.symbol, id });
      return (
        entry?.id !== undefined &&
        named !== undefined &&
        named === lookup.tracked({ symbol: state.symbol, id: entry.id })
      );
    };
    const candidates = engine.live.filter(hasEntry);
    const byEntry = candidates.length === 1 ? candidates[0] : candidates.find(({ state }) => state.symbol === symbol);
    return engine.find(id) ?? engine.find(clientOrderId) ?? byEntry;
  }

  /** Checks the bracket's exits as the amendment would leave them, and returns what applies them. */
  async prepare(keeper: Keeper, amendment: Amendment): Promise<() => Promise<Bracket>> {
    const { book, clock, journal } = this.context;
    const venue = await this.context.openVenue();
    const { session } = venue;
    const instrument = await session.resolve(keeper.state.symbol);
    const market = await marketPrice(session, instrument, exitSide(keeper.state.side), clock);
    const { state, progress } = keeper;
    if (state.fired || state.ending || hasEnded(state))
      deny(`The bracket ${state.id} is ${state.status}, so it cannot be amended.`);
    if (keeper.isSuspended) deny(`The bracket ${state.id} is being closed.`);
    checkDoubtfulPrices(amendment.doubtfulPrices, market.roughly);
    const levels = amendedLevels(state.levels, amendment, book.payload(state));
    if (Object.keys(levels).length === 0) deny('That would remove every exit. To end the bracket, cancel it.');

    const order = progress.entry?.order;
    const expected = amendment.stopPrice ?? amendment.price ?? order?.stopPrice ?? order?.price ?? state.expectedPrice;
    const price = progress.entryPrice === null ? expected : market.roughly;
    if (price === null) deny(`There is no price of ${state.symbol} to check the exits against. ${market.flaw}`);
    // A trailing stop that is added now starts from the present price.
    const isNewTrail = levels.trailingStop !== undefined && state.levels.trailingStop === undefined;
    const peak = isNewTrail && progress.entryPrice !== null ? price : state.peak;
    const prices = checkLevels({ ...state, levels, peak }, progress.entryPrice ?? expected, price);
    const quantity = progress.entry ? big(amendment.quantity ?? order?.quantity ?? 0) : progress.open;
    if (quantity.gt(0)) {
      checkExitSize(instrument, quantity, prices, price);
      requireSight({ ...state, levels }, prices, { venue, instrument, market }, decimal(quantity));
    }

    return async () => {
      // Where the venue trails, its order does not show whether it is still right.
      const isStopChanged = EXIT_NAMES.some((name) => name !== 'takeProfit' && levels[name] !== state.levels[name]);
      if (isStopChanged) keeper.legs.markWithdrawn(keeper.state.legs.filter(({ trails }) => trails));
      await keeper.change(isNewTrail ? { levels, peak } : { levels });
      await journal.synced();
      const stale = keeper.progress.legs.some((view) => view.leg.withdrawn && mayTrade(view));
      if (stale) this.fail(keeper, 'The new exits are saved, but the old ones may still rest at the venue.');
      return book.payload(keeper.state);
    };
  }

  /** The holding stays. A live entry is cancelled too. */
  async cancel(keeper: Keeper): Promise<Bracket> {
    const { book, changes, journal } = this.context;
    await keeper.change({ ending: true, reason: undefined });
    await changes.until(() => hasEnded(keeper.state) || keeper.lastTrouble !== undefined, SEARCH_MS);
    await journal.synced();
    if (!hasEnded(keeper.state)) this.fail(keeper, `The orders of the bracket ${keeper.state.id} may still be live.`);
    return book.payload(keeper.state);
  }

  private fail({ state, lastTrouble = '' }: Keeper, words: string): never {
    throw new TickwireError('unknown', `${words} ${lastTrouble} Tickwire keeps trying.`.replace('  ', ' '), {
      id: state.id,
    });
  }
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
