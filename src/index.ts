/** The protocol core. It needs no Node-RED. */
export type { AccountOptions } from './account/options';
export type { AccountListener } from './account/watcher';
export { Connection } from './connection/connection';
export type { ControlListener } from './connection/control';
export type { ConnectionState } from './connection/health';
export type { ConnectionConfig } from './connection/settings';
export type { MarketOptions } from './market/options';
export type { MarketSubscription } from './market/subscription';
export type { MarketListener } from './market/tap';
export type { Clock, Release } from './model/clock';
export type { Credentials, VenueDeclaration } from './model/declaration';
export { TickwireError, type ErrorCode, type ErrorDetails } from './model/errors';
export * from './model/payloads';
export type { Replay, ReplayedEntry } from './rehearsal/replay';
export type * from './rehearsal/types';
export type { BracketAnswer, OrderAnswer } from './trading/answers';
export { VENUES } from './venues';

/** Plays a rehearsal's file, given by its path or its parsed content, through the venue's mappers. */
export const replayReport: typeof import('./rehearsal/replay').replayReport = async (source) =>
  (await import('./rehearsal/replay')).replayReport(source);
