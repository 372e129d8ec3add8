import { setImmediate as nextTurn } from 'node:timers/promises';
import { ambiguousSymbol, foldSymbol, unknownSymbol } from '../../market/symbols';
import { Cache } from '../../model/cache';
import type { Clock } from '../../model/clock';
import { toTickwireError } from '../../model/errors';
import type { SymbolMatch } from '../../model/payloads';
import { asObject, asString, optional, type JsonObject } from '../../model/wire';
import { InstrumentCache } from '../instrument-cache';
import type { Accounts } from './accounts';
import { hasFractions, keyOf, keyText, readInstrument, type InstrumentKey, type SaxoInstrument } from './instruments';
import type { Query, Rest } from './rest';
import { rowsOf } from './wire';

const PATH = '/ref/v1/instruments';
const FRESH_MS = 6 * 3_600_000;
const MAX_NAMES = 30_000;
const UICS_PER_CALL = 100;
/** From this many names at once, whole lists are tried before one search for each. */
const MANY_NAMES = 20;
const LIST_PAGES = 3;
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
  'StockOption',
];

export interface Listing extends InstrumentKey, SymbolMatch {}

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
    const first = await this.rest.get(PATH, { Keywords: text.split('@')[0] || undefined, $top: 200 });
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
    const listings = await this.listingsNear(name, background);
    const ofType = ({ assetType }: Listing): boolean => type === '' || assetType.toLowerCase() === type.toLowerCase();
    const exact = meanings(name, listings.filter(ofType));
    const [only] = exact;
    if (only && exact.length === 1) {
      if ((await this.byKey(only, background)).ticker !== only.symbol) this.doubt(only);
      return only;
    }
    const unlisted = listings.filter(
      (listing) => ofType(listing) && foldSymbol(listing.symbol).startsWith(`${foldSymbol(name)}:`),
    );
    const names = (some: Listing[]): string[] => some.slice(0, 200).map((listing) => spelling(listing, listings));
    if (exact.length > 1 || unlisted.length > 1)
      throw ambiguousSymbol(text, names(exact.length > 1 ? exact : unlisted));
    throw unknownSymbol(text, listings.length > 200 ? listings.map(({ symbol }) => symbol) : names(listings));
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
        const first = await this.rest.get(PATH, { Keywords: name, $top: 200 }, background);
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
