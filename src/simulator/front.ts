import type { Clock } from '../model/clock';
import type { Decimal } from '../model/decimal';
import type { Addresses, Credentials, LoginKind } from '../model/declaration';
import type { JsonObject } from '../model/wire';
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

/** A resting order that a person made in the venue's own app, with terms that Tickwire's orders lack. */
export interface ForeignOrder {
  /** What is special about it, such as "an expiry date". */
  name: string;
  /** The id by which the client knows it. */
  id: string;
  /** Those terms as they stand now on the order, or on its replacement. Null if neither is live. */
  terms(): unknown;
}

export interface RestingBuy {
  symbol: string;
  quantity: Decimal;
  price: Decimal;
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
  /** Rests one such buy for each kind of special term that the venue has. */
  restForeignOrders(buy: RestingBuy): ForeignOrder[];
  /** Stops or restarts trading in a symbol, and tells clients as the venue does. Its prices may still move. */
  setTrading(symbol: string, open: boolean): void;
  /** From now on the credentials are refused, and sessions that stand on them end as they do at the venue. */
  revokeLogin(): void;
  /** Ends its timers. */
  close(): void;
}

/** What a front knows of the account beyond the exchange's orders, as plain data that is stored with them. */
export interface FrontRecords {
  take(exchange: Exchange): JsonObject;
  /** Called before the front opens. Throws for records that it cannot read. */
  restore(exchange: Exchange, stored: JsonObject): void;
}

export interface FrontDefinition {
  listings: readonly Listing[];
  balances: Readonly<Record<string, Decimal>>;
  records?: FrontRecords;
  open(context: FrontContext): Front | Promise<Front>;
}
