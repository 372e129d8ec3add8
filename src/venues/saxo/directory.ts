import { setImmediate as nextTurn } from 'node:timers/promises';
import { ambiguousSymbol, foldSymbol, notListedThere, unknownSymbol } from '../../market/symbols';
import { Cache } from '../../model/cache';
import type { Clock } from '../../model/clock';
import { toTickwireError } from '../../model/errors';
import type { SymbolMatch } from '../../model/payloads';
import { asObject, asString, optional, type JsonObject } from '../../model/wire';
import { InstrumentCache } from '../instrument-cache';
import type { Accounts } from './accounts';
import {
  hasFractions,
  keyOf,
  keyText,
  OPTION_TYPES,
  readInstrument,
  type InstrumentKey,
  type SaxoInstrument,
} from './instruments';
import type { Query, Rest } from './rest';
import { isTickerOf, listingsOf, readTicker, searchWords, type Ticker } from './tickers';
import { rowsOf } from './wire';

const PATH = '/ref/v1/instruments';
const FRESH_MS = 6 * 3_600_000;
const MAX_NAMES = 30_000;
const UICS_PER_CALL = 100;
/** From this many names at once, whole lists are tried before one search for each. */
const MANY_NAMES = 20;
const LIST_PAGES = 3;
const SEARCH_ROWS = 200;
/** The durations of each order type come only when asked for. */
const FieldGroups = 'SupportedOrderTypeSettings';
const ASSET_TYPES = [
  'FxSpot',
  'Stock',
  'Etf',
  'Bond',
  'CfdOnStock',
  'CfdOnEtf',
  'CfdOnIndex',
  'CfdOnFutures',
  'ContractFutures',
  ...OPTION_TYPES,
];

export interface Listing extends InstrumentKey, SymbolMatch {}

type Filter = (listing: Listing) => boolean;

/** What a name could mean, and all that the search gave. */
interface Candidates {
  fits: Listing[];
  near: Listing[];
  isWhole: boolean;
}

interface Batch {
  uics: Set<number>;
  rows: Promise<JsonObject[]>;
}

/** An option root's identifier is not a Uic. */
export function readListings(rows: readonly JsonObject[]): Listing[] {
  const listings = rows
    .filter(({ SummaryType }) => (SummaryType ?? 'Instrument') === 'Instrument')
    .map((row) => ({
      ...keyOf(row),
      symbol: asString(row.Symbol, 'Symbol'),
      name: optional(asString, row.Description, 'Description'),
    }));
  return [...new Map(listings.map((listing) => [keyText(listing), listing])).values()];
}

/** What a bare name could mean. Forwards and options share a currency pair's name, which is the spot's. */
function meanings(name: string, listings: readonly Listing[]): Listing[] {
  const exact = listings.filter(({ symbol }) => foldSymbol(symbol) === foldSymbol(name));
  const spot = exact.filter(({ assetType }) => assetType === 'FxSpot');
  return spot.length > 0 && exact.every(({ assetType }) => assetType.startsWith('Fx')) ? spot : exact;
}

/** The shortest text that resolves to it: the name, else with its type, else by Uic. */
function spelling(listing: Listing, listings: readonly Listing[]): string {
  const rivals = meanings(listing.symbol, listings).filter((other) => keyText(other) !== keyText(listing));
  if (rivals.some(({ assetType }) => assetType === listing.assetType) || /[\s,;@]/.test(listing.symbol))
    return keyText(listing);
  return rivals.length === 0 ? listing.symbol : `${listing.symbol}@${listing.assetType}`;
}

/** Finds instruments by name or by Uic, in as few calls as Saxo's search allows. */
export class Directory {
  /** Called when an instrument turns out to have a new symbol. */
  readonly onRenamed = new Set<() => void>();
  private readonly cache: Cache;
  private readonly instruments: InstrumentCache<SaxoInstrument>;
  /** By the texts that have been resolved, in upper case. */
  private readonly keys = new Map<string, InstrumentKey>();
  /** The symbol that each key was last read under. */
  private readonly symbols = new Map<string, string>();
  /** By asset type. */
  private readonly batches = new Map<string, Batch>();
  private readonly backgroundBatches = new Map<string, Batch>();
  private searching = 0;
  private crowd: { size: number } | undefined;

  constructor(
    private readonly rest: Rest,
    private readonly accounts: Accounts,
    clock: Clock,
  ) {
    this.cache = new Cache(clock);
    this.instruments = new InstrumentCache(clock);
  }

  /** A name that was resolved before a ticker change goes on finding its instrument. */
  resolve(text: string): Promise<SaxoInstrument> {
    const known = this.keys.get(text.toUpperCase());
    if (known) return this.byKey(known);
    return this.find(text).then((key) => {
      if (this.keys.size < MAX_NAMES) this.keys.set(text.toUpperCase(), key);
      return this.byKey(key);
    });
  }

  byKey(key: InstrumentKey, inCrowd?: boolean): Promise<SaxoInstrument> {
    return this.instruments.get(keyText(key), () => this.load(key, inCrowd));
  }

  /** Saxo has done something that its name, tick, lot or status may explain. */
  doubt(key: InstrumentKey): void {
    void this.instruments.reread(keyText(key), () => this.load(key, false));
  }

  async search(text: string): Promise<SymbolMatch[]> {
    const [name = ''] = text.split('@');
    const Keywords = (readTicker(name)?.code ?? name) || undefined;
    const first = await this.rest.get(PATH, { Keywords, $top: SEARCH_ROWS });
    const listings = readListings((await this.rest.pages(first, 10)) ?? rowsOf(first));
    return listings.map((listing) => ({ symbol: spelling(listing, listings), name: listing.name }));
  }

  currencyPairs(): Promise<Listing[]> {
    return this.cache.get('currency pairs', FRESH_MS, async () =>
      readListings(await this.rest.list(PATH, { AssetTypes: 'FxSpot', $top: 1000 })),
    );
  }

  private async find(text: string): Promise<InstrumentKey> {
    const background = await this.isInCrowd();
    const [name = '', typed = ''] = text.split('@');
    const type = ASSET_TYPES.find((known) => known.toLowerCase() === typed.toLowerCase()) ?? typed;
    if (/^\d{1,10}$/.test(name) && /^\w+$/.test(type))
      return this.byKey({ uic: Number(name), assetType: type }, background);
    const ofType = ({ assetType }: Listing): boolean => type === '' || assetType.toLowerCase() === type.toLowerCase();
    const { fits, near, isWhole } = await this.candidates(name, ofType, background);
    const [only] = fits;
    if (only && fits.length === 1 && isWhole) {
      if ((await this.byKey(only, background)).ticker !== only.symbol) this.doubt(only);
      return only;
    }
    const names = (some: Listing[]): string[] => some.slice(0, SEARCH_ROWS).map((listing) => spelling(listing, near));
    if (only) throw ambiguousSymbol(text, names(fits));
    const code = readTicker(name)?.code;
    const elsewhere = near.filter(
      (listing) => code !== undefined && listing.symbol.includes(':') && isTickerOf(code, listing),
    );
    if (elsewhere.length > 0) throw notListedThere(text, names(elsewhere));
    throw unknownSymbol(text, near.length > SEARCH_ROWS ? near.map(({ symbol }) => symbol) : names(near));
  }

  /** Saxo's own spelling comes first, unless the name starts with an exchange, as `NASDAQ:AAPL` does. */
  private async candidates(name: string, ofType: Filter, background: boolean): Promise<Candidates> {
    const ticker = readTicker(name);
    const onExchange = ticker?.markets ? await this.byTicker(ticker, ofType, background) : undefined;
    if (onExchange?.fits.length) return onExchange;
    const near = await this.listingsNear(name, background);
    const fits = meanings(name, near.filter(ofType));
    if (fits.length > 0 || !ticker) return { fits, near, isWhole: true };
    const other = onExchange ?? (await this.byTicker(ticker, ofType, background));
    return { ...other, near: other.near.length > 0 ? other.near : near };
  }

  private async byTicker(ticker: Ticker, ofType: Filter, background: boolean): Promise<Candidates> {
    let near: Listing[] = [];
    for (const word of searchWords(ticker)) {
      const found = await this.listingsNear(word, background);
      const fits = listingsOf(ticker, found.filter(ofType));
      // A search that may be cut short cannot show that a ticker has no other listing.
      if (fits.length > 0) return { fits, near: found, isWhole: ticker.markets !== null || found.length < SEARCH_ROWS };
      if (near.length === 0) near = found;
    }
    return { fits: [], near, isWhole: true };
  }

  private async load(key: InstrumentKey, inCrowd: boolean | undefined): Promise<SaxoInstrument> {
    const background = inCrowd ?? (await this.isInCrowd());
    const { uic, assetType } = key;
    const details = { Uic: uic, AssetType: assetType, ...(await this.details(key, background)) } as JsonObject;
    // Prices need no account, so a failure here only leaves whole shares until the account has been read.
    if (hasFractions(details)) await this.accounts.chosen().catch(() => undefined);
    const listing = { uic, assetType, symbol: asString(details.Symbol, 'Symbol'), name: null };
    const symbol = spelling(listing, assetType === 'FxSpot' ? [] : await this.listingsNear(listing.symbol, background));
    const before = this.symbols.get(keyText(key)) ?? symbol;
    this.keys.set(symbol.toUpperCase(), listing);
    this.symbols.set(keyText(key), symbol);
    if (before !== symbol) for (const listener of this.onRenamed) listener();
    return readInstrument(symbol, details, () => this.accounts.allowsFractions(assetType));
  }

  /** Many that are asked for in one turn are a node's list. They leave room for the one that an order is waiting for. */
  private async isInCrowd(): Promise<boolean> {
    const crowd = (this.crowd ??= { size: 0 });
    crowd.size++;
    await nextTurn();
    if (this.crowd === crowd) this.crowd = undefined;
    return crowd.size >= MANY_NAMES;
  }

  private listingsNear(typed: string, background: boolean): Promise<Listing[]> {
    const pair = /^[a-z]{3}[/_-]?[a-z]{3}$/i.test(typed);
    const name = pair ? foldSymbol(typed) : typed.toUpperCase();
    return this.cache.get(`near ${name}`, FRESH_MS, async () => {
      this.searching++;
      try {
        await nextTurn();
        for (const type of this.searching >= MANY_NAMES ? (pair ? ['FxSpot', undefined] : [undefined]) : []) {
          const listed = meanings(name, await this.wholeList(type));
          if (listed.length > 0) return listed;
        }
        const first = await this.rest.get(PATH, { Keywords: name, $top: SEARCH_ROWS }, background);
        return readListings((await this.rest.pages(first, LIST_PAGES, background)) ?? rowsOf(first));
      } finally {
        this.searching--;
      }
    });
  }

  /** Empty where the list is too long to fetch, or Saxo will not give it. */
  private wholeList(AssetTypes: string | undefined): Promise<Listing[]> {
    return this.cache.get(`list ${AssetTypes}`, FRESH_MS, async () => {
      const rows = this.rest.get(PATH, { AssetTypes, $top: 1000 }).then((first) => this.rest.pages(first, LIST_PAGES));
      return readListings((await rows.catch(() => null)) ?? []);
    });
  }

  /** A batch stays open until its call has its turn, so a long queue makes for few calls. */
  private async details(key: InstrumentKey, background: boolean): Promise<JsonObject> {
    const { uic, assetType } = key;
    const batches = background ? this.backgroundBatches : this.batches;
    let batch = batches.get(assetType);
    if (!batch || batch.uics.size >= UICS_PER_CALL) {
      const uics = new Set<number>();
      const close = (): string => {
        if (batches.get(assetType)?.uics === uics) batches.delete(assetType);
        return [...uics].join();
      };
      batch = { uics, rows: this.fetchDetails(assetType, uics, close, background).finally(close) };
      batches.set(assetType, batch);
    }
    batch.uics.add(uic);
    // The answer can hold the same Uic under other asset types, such as a share's CFD.
    const isAsked = ({ Uic, AssetType = assetType }: JsonObject): boolean =>
      Uic === uic && String(AssetType).toLowerCase() === assetType.toLowerCase();
    const row = (await batch.rows).find(isAsked);
    if (!row) throw unknownSymbol(keyText(key), []);
    return row;
  }

  /** `close` ends the batch, and gives its Uics. */
  private async fetchDetails(
    AssetTypes: string,
    uics: ReadonlySet<number>,
    close: () => string,
    background: boolean,
  ): Promise<JsonObject[]> {
    await nextTurn();
    try {
      if (uics.size > 1 || !this.rest.isFree(PATH, background)) {
        const query = (): Query => ({ Uics: close(), AssetTypes, FieldGroups, $top: 2 * UICS_PER_CALL });
        return await this.rest.list(`${PATH}/details`, query, background);
      }
      const path = `${PATH}/details/${close()}/${encodeURIComponent(AssetTypes)}`;
      return [asObject(await this.rest.get(path, { FieldGroups }, background), 'the details')];
    } catch (error) {
      if ([400, 404].includes(toTickwireError(error).cause.httpStatus ?? 0)) return [];
      throw error;
    }
  }
}
