import type { Addresses, TradingMode, VenueDeclaration } from '../model/declaration';

/** What the order path reads of a connection's settings. */
export interface TradingSettings {
  id: string;
  /** The id that all subflow copies of the connection share. */
  loginId: string;
  stateDir: string;
  /** Nothing is read from the disk or written to it. */
  volatile: boolean;
  declaration: VenueDeclaration;
  environment: string;
  addresses: Addresses;
  account: string;
  trading: TradingMode;
  /** The limits and paper settings as typed. They are read late, so that a bad one stops orders and not quotes. */
  config: Readonly<Record<string, unknown>>;
}
