import type { Addresses, TradingMode, VenueDeclaration } from '../model/declaration';
import { readNumber } from '../model/typed';
import { DAY_MS } from './journal/ledger';
import { ID_DAYS } from './risk/fields';

/** What the order path reads of a connection's settings. */
export interface TradingSettings {
  id: string;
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

export function isTrading({ trading }: TradingSettings): boolean {
  return trading === 'paper' || trading === 'venue';
}

/** If `idDays` cannot be read, orders are denied, and nothing is forgotten meanwhile. */
export function idMemoryMs({ config }: TradingSettings): number {
  try {
    return readNumber(config.idDays, 'idDays', ID_DAYS) * DAY_MS;
  } catch {
    return ID_DAYS.max * DAY_MS;
  }
}
