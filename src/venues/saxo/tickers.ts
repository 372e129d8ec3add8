/** Tickers as TradingView writes them, `NASDAQ:AAPL` or `BRK.B`, against Saxo's `AAPL:xnas` and `BRKb:xnys`. */
import { foldSymbol, splitPrefix } from '../../market/symbols';
import type { InstrumentKey } from './instruments';

/** A currency pair's symbol has no market. */
const SPOT = [''];
const FX_FEEDS =
  'FX FXIDC FXCM OANDA FOREXCOM PEPPERSTONE ICMARKETS CAPITALCOM IG CMCMARKETS CITYINDEX EIGHTCAP VANTAGE FXOPEN';

/** By TradingView's prefix, the market codes that Saxo puts after a ticker. */
const MARKETS: ReadonlyMap<string, readonly string[]> = new Map([
  ...FX_FEEDS.split(' ').map((feed): [string, string[]] => [feed, SPOT]),
  ...Object.entries({
    NASDAQ: ['xnas'],
    NYSE: ['xnys'],
    // TradingView files NYSE Arca under it.
    AMEX: ['arcx', 'xase', 'bats'],
    NYSEARCA: ['arcx'],
    ARCA: ['arcx'],
    CBOE: ['bats'],
    // With no paid feed, TradingView names every US share so.
    BATS: ['xnas', 'xnys', 'arcx', 'xase', 'bats'],
    TSX: ['xtse'],
    TSXV: ['xtsx'],
    LSE: ['xlon'],
    XETR: ['xetr'],
    FWB: ['xfra'],
    EURONEXT: ['xpar', 'xams', 'xbru', 'xlis', 'xdub', 'xmsm'],
    MIL: ['xmil'],
    BME: ['xmce'],
    SIX: ['xswx', 'xvtx'],
    VIE: ['xwbo'],
    GPW: ['xwar'],
    OMXCOP: ['xcse'],
    OMXSTO: ['xome', 'xsto'],
    OMXHEX: ['xhel'],
    OSL: ['xosl'],
    ASX: ['xasx'],
    TSE: ['xtks'],
    HKEX: ['xhkg'],
    SGX: ['xses'],
    JSE: ['xjse'],
  }),
]);
const HONG_KONG_DIGITS = 5;

interface Named extends InstrumentKey {
  symbol: string;
}

export interface Ticker {
  code: string;
  /** Null for a bare ticker. */
  markets: readonly string[] | null;
}

/** Null where a colon follows anything but a known exchange. */
export function readTicker(name: string): Ticker | null {
  const parts = splitPrefix(name);
  if (!parts) return name.includes(':') ? null : { code: name.trim(), markets: null };
  const markets = MARKETS.get(parts.prefix);
  return markets ? { code: parts.symbol.trim(), markets } : null;
}

/** Saxo joins a share class to its ticker with no mark, and pads a numeric one with zeros. */
const plain = (code: string): string => foldSymbol(code).replace(/\./g, '').replace(/^0+/, '');

export function isTickerOf(code: string, { symbol }: Pick<Named, 'symbol'>): boolean {
  return plain(symbol.split(':')[0] ?? '') === plain(code);
}

/** What to search for, in turn. A short ticker has too many near matches to be found without its market. */
export function searchWords({ code, markets }: Ticker): string[] {
  const joined = plain(code);
  const onMarkets = (markets ?? [])
    .filter((market) => market !== '')
    .map((market) => `${market === 'xhkg' ? joined.padStart(HONG_KONG_DIGITS, '0') : joined}:${market}`);
  const bare = [joined, code.toUpperCase()];
  return [...new Set(onMarkets.length > 1 ? [...bare, ...onMarkets] : [...onMarkets, ...bare])].filter(Boolean);
}

const isDerived = (assetType: string): boolean => /^(Cfd|Fx(?!Spot))/.test(assetType);

function fitsTicker({ code, markets }: Ticker, listing: Pick<Named, 'symbol'>): boolean {
  return isTickerOf(code, listing) && (markets?.includes(listing.symbol.split(':')[1]?.toLowerCase() ?? '') ?? true);
}

/** `output` has an asset type only where its name is shared, and a text with none then means the share or the spot pair. */
export function couldMean(text: string, output: string): boolean {
  const [name = '', wanted] = text.split('@');
  const [symbol = '', type] = output.split('@');
  if (type !== undefined && (wanted ? wanted.toLowerCase() !== type.toLowerCase() : isDerived(type))) return false;
  const ticker = readTicker(name);
  return ticker ? fitsTicker(ticker, { symbol }) : foldSymbol(name) === foldSymbol(symbol);
}

/** A ticker means the share or the spot pair, and a CFD or forward of the same name only where there is no other. */
export function listingsOf<T extends Named>(ticker: Ticker, listings: readonly T[]): T[] {
  const fits = listings.filter((listing) => fitsTicker(ticker, listing));
  const underlying = new Set(fits.filter(({ assetType }) => !isDerived(assetType)).map(({ symbol }) => symbol));
  return fits.filter(({ assetType, symbol }) => !isDerived(assetType) || !underlying.has(symbol));
}
