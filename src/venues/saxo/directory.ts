import { setImmediate as nextTurn } from 'node:timers/promises';
import { ambiguousSymbol, foldSymbol, unknownSymbol } from '../../market/symbols';
import { Cache } from '../../model/cache';
import type { Clock } from '../../model/clock';
import { toTickwireError } from '../../model/errors';
import type { SymbolMatch } from '../../model/payloads';
import { asObject, asString, optional, type JsonObject } from '../../model/wire';
import { keyOf, keyText, readInstrument, type InstrumentKey, type SaxoInstrument } from './instruments';
import type { Rest } from './rest';
import { rowsOf } from './wire';

const PATH = '/ref/v1/instruments';
const FRESH_MS = 6 * 3_600_000;
const UICS_PER_CALL = 100;
/** From this many names at once, whole lists are tried before one search for each. */
const MANY_NAMES = 20;
const LIST_PAGES = 3;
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
  private readonly cache: Cache;
  private readonly batches = new Map<string, { uics: Set<number>; rows: Promise<JsonObject[]> }>();
  private searching = 0;

  constructor(
    private readonly rest: Rest,
    clock: Clock,
  ) {
    this.cache = new Cache(clock);
  }

  resolve(text: string): Promise<SaxoInstrument> {
    return this.cache.get(`text ${text.toUpperCase()}`, FRESH_MS, async () => {
      const [name = '', typed = ''] = text.split('@');
      const type = ASSET_TYPES.find((known) => known.toLowerCase() === typed.toLowerCase()) ?? typed;
      if (/^\d{1,10}$/.test(name) && /^\w+$/.test(type)) return this.byKey({ uic: Number(name), assetType: type });
      const listings = await this.listingsNear(name);
      const ofType = ({ assetType }: Listing): boolean => type === '' || assetType.toLowerCase() === type.toLowerCase();
      const exact = meanings(name, listings.filter(ofType));
      const unlisted = listings.filter(
        (listing) => ofType(listing) && foldSymbol(listing.symbol).startsWith(`${foldSymbol(name)}:`),
      );
      const names = (some: Listing[]): string[] => some.slice(0, 200).map((listing) => spelling(listing, listings));
      if (exact.length === 1) return this.byKey(exact[0] as Listing);
      if (exact.length > 1 || unlisted.length > 1)
        throw ambiguousSymbol(text, names(exact.length > 1 ? exact : unlisted));
      throw unknownSymbol(text, listings.length > 200 ? listings.map(({ symbol }) => symbol) : names(listings));
    });
  }

  byKey(key: InstrumentKey): Promise<SaxoInstrument> {
    return this.cache.get(`key ${keyText(key)}`, FRESH_MS, async () => {
      const details = await this.details(key);
      const listing = { ...key, symbol: asString(details.Symbol, 'Symbol'), name: null };
      const symbol = spelling(listing, key.assetType === 'FxSpot' ? [] : await this.listingsNear(listing.symbol));
      const instrument = readInstrument(symbol, { Uic: key.uic, AssetType: key.assetType, ...details });
      this.cache.set(`text ${symbol.toUpperCase()}`, Promise.resolve(instrument));
      return instrument;
    });
  }

  async search(text: string): Promise<SymbolMatch[]> {
    const first = await this.rest.get(PATH, { Keywords: text.split('@')[0] || undefined, $top: 200 });
    const listings = readListings((await this.rest.pages(first, 10)) ?? rowsOf(first));
    return listings.map((listing) => ({ symbol: spelling(listing, listings), name: listing.name }));
  }

  private listingsNear(typed: string): Promise<Listing[]> {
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
        const first = await this.rest.get(PATH, { Keywords: name, $top: 200 });
        return readListings((await this.rest.pages(first, LIST_PAGES)) ?? rowsOf(first));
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
  private async details(key: InstrumentKey): Promise<JsonObject> {
    const { uic, assetType } = key;
    let batch = this.batches.get(assetType);
    if (!batch || batch.uics.size >= UICS_PER_CALL) {
      const uics = new Set<number>();
      this.batches.set(assetType, (batch = { uics, rows: this.fetchDetails(assetType, uics) }));
    }
    batch.uics.add(uic);
    const row = (await batch.rows).find(({ Uic }) => Uic === uic);
    if (!row) throw unknownSymbol(keyText(key), []);
    return row;
  }

  private async fetchDetails(AssetTypes: string, uics: Set<number>): Promise<JsonObject[]> {
    const close = (): number[] => {
      if (this.batches.get(AssetTypes)?.uics === uics) this.batches.delete(AssetTypes);
      return [...uics];
    };
    await nextTurn();
    try {
      if (uics.size > 1 || !this.rest.isFree(PATH)) {
        return await this.rest.list(`${PATH}/details`, () => ({
          Uics: close().join(),
          AssetTypes,
          $top: UICS_PER_CALL,
        }));
      }
      return [
        asObject(
          await this.rest.get(`${PATH}/details/${close().join()}/${encodeURIComponent(AssetTypes)}`),
          'the details',
        ),
      ];
    } catch (error) {
      if ([400, 404].includes(toTickwireError(error).cause.httpStatus ?? 0)) return [];
      throw error;
    } finally {
      close();
    }
  }
}
