import type { Peer } from '../server';
import type { ApiKey } from './keys';
import type { Params } from './params';

/** One connection to the WebSocket API. */
export interface ApiSession {
  peer: Peer;
  send(frame: string): void;
  connectedSince: number;
  returnRateLimits: boolean;
  logon: { key: ApiKey; since: number } | null;
  /** There is one account, so there is at most one. */
  subscription: { id: number; byLogon: boolean } | null;
  nextSubscriptionId: number;
}

export interface Method {
  /** Beside those that signing adds. */
  params: readonly string[];
  weight: number | ((params: Params) => number);
  /** `signed` and `trade` are also met by a logon; `signature` is not. */
  security?: 'signature' | 'signed' | 'trade';
  /** It places, amends or cancels, so the order faults apply. */
  changesOrders?: boolean;
  freeOnSuccess?: boolean;
  /** Its reply lists the order counts. */
  countsOrders?: boolean;
  /** Throws an `ApiError` or a `Refusal`. */
  run(params: Params, session: ApiSession, key: ApiKey | null): unknown;
}

export type Methods = Readonly<Record<string, Method>>;
