import type { Clock } from '../model/clock';
import type { Decimal } from '../model/decimal';
import type { Addresses, Credentials, LoginKind } from '../model/declaration';
import type { Exchange } from './exchange/exchange';
import type { Listing } from './exchange/types';
import type { Faults } from './faults';
import type { LoopbackServer } from './server';

export interface FrontContext {
  exchange: Exchange;
  server: LoopbackServer;
  faults: Faults;
  clock: Clock;
  /** The front's own settings, such as which side of a disputed fact it takes. */
  switches: Readonly<Record<string, unknown>>;
}

/** One venue's wire protocol over the exchange. A front may add hooks of its own for tests. */
export interface Front {
  /** What a `custom` connection needs to reach it. */
  addresses: Addresses;
  login: LoginKind;
  /** Throwaway credentials that log in with no browser. A refresh token in them serves one connection. */
  credentials: Credentials;
  /** Each rule of the venue that a client broke, in words. Tests expect it to stay empty. */
  violations: string[];
  /** Ends its timers. */
  close(): void;
}

export interface FrontDefinition {
  listings: readonly Listing[];
  balances: Readonly<Record<string, Decimal>>;
  open(context: FrontContext): Front | Promise<Front>;
}
