import type { Account } from '../../account/account';
import type { Line } from '../../account/line';
import type { TradingSettings } from '../settings';
import type { Clock } from '../../model/clock';
import type { Order } from '../../model/payloads';
import type { OrderAttempt } from './attempt';
import type { Intake } from './execution-reports';
import type { Journal } from '../journal/journal';
import type { Search } from './lost-orders';
import type { Turns, Waiters } from './waiters';

export interface OrderAnswer {
  order: Order;
  /** The `clientOrderId` had been used, so nothing was sent and this is the first order. */
  duplicate: boolean;
}

/** What the order calls and queries of one desk share. */
export interface DeskParts {
  settings: TradingSettings;
  paper: boolean;
  clock: Clock;
  journal: Journal;
  account: Account;
  intake: Intake;
  search: Search;
  waiters: Waiters;
  turns: Turns;
  /** Opens the account if need be, and waits a moment for its state. */
  line(): Promise<Line>;
  /** Runs one order call under its deadline. A failure that has no order code yet gets the right one. */
  attempt<T>(work: (attempt: OrderAttempt) => Promise<T>): Promise<T>;
}
