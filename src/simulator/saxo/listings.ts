import type { Listing } from '../exchange/types';

const UICS: Readonly<Record<string, number>> = {
  EURUSD: 21,
  GBPUSD: 31,
  AUDUSD: 4,
  'AAPL:xnas': 211,
  'MSFT:xnas': 261,
};

function listing(symbol: string, name: string, price: string, tick: string, lot: string): Listing {
  return { symbol, name, base: null, currency: 'USD', price, tick, step: '1', lot, quoteDriven: !symbol.includes(':') };
}

/** One share is listed as two asset types, as it is at Saxo. */
export const LISTINGS: readonly Listing[] = [
  listing('EURUSD', 'Euro/US Dollar', '1.085', '0.00001', '100000'),
  listing('GBPUSD', 'British Pound/US Dollar', '1.27', '0.00001', '100000'),
  listing('AUDUSD', 'Australian Dollar/US Dollar', '0.66', '0.00001', '100000'),
  listing('MSFT:xnas', 'Microsoft Corp.', '420', '0.01', '200'),
  listing('AAPL:xnas@Stock', 'Apple Inc.', '230', '0.01', '300'),
  listing('AAPL:xnas@CfdOnStock', 'Apple Inc.', '230', '0.01', '300'),
];

export const BALANCES = { USD: '10000000' };

/** The keys differ and need escaping, which shows a client that mixes them up. */
export const CLIENT_KEY = 'cli|ent-Key==';
export const ACCOUNT = { AccountId: '9000001', AccountKey: 'acc|ount-Key==' };
export const EMPTY_ACCOUNT = { AccountId: '9000002', AccountKey: 'oth|er-Key==' };

export interface Instrument {
  listing: Listing;
  Symbol: string;
  Uic: number;
  AssetType: string;
}

export const canForceOpen = ({ AssetType }: Instrument): boolean => /^(Fx|Cfd)/.test(AssetType);
export const isListedOption = ({ AssetType }: Instrument): boolean =>
  ['StockOption', 'StockIndexOption', 'FuturesOption'].includes(AssetType);

/** A symbol with an exchange is a share, and any other a currency pair, unless it names its type. */
export function instrumentsOf(listings: Iterable<Listing>): Instrument[] {
  return [...listings].map((listing, index) => {
    const [Symbol = '', AssetType = Symbol.includes(':') ? 'Stock' : 'FxSpot'] = listing.symbol.split('@');
    return { listing, Symbol, AssetType, Uic: UICS[Symbol] ?? 10_000 + index };
  });
}
