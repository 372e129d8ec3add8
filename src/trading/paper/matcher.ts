import type { Release } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import type { VenueSession } from '../../model/venue';
import type { PaperAccount } from './account';
import type { PaperBooks } from './books';
import type { PaperOrder } from './state';

/** Fills a paper account's orders: at a venue's quotes, or at a backtest's candles. */
export interface Matcher {
  /** Calls `ready` once it has prices to offer. */
  watch(account: PaperAccount, ready: () => void): Release;
  /** An order is new or amended. `market` is the price that its side trades at now; null if none is fresh. */
  arrive(books: PaperBooks, order: PaperOrder, market: Decimal | null, isExit?: boolean): void;
  /** Called after a call has changed the open orders. */
  ordersChanged(): void;
}

/** A session that plays history, and fills the orders itself. */
export interface PlayedSession extends VenueSession {
  readonly matcher: Matcher;
}

export function isPlayed(session: VenueSession): session is PlayedSession {
  return 'matcher' in session;
}
