import { setImmediate as nextTurn } from 'node:timers/promises';
import { foldSymbol, SymbolTable, unknownSymbol } from '../../market/symbols';
import { within, type Clock } from '../../model/clock';
import { toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { SymbolMatch } from '../../model/payloads';
import { asObject, asObjects, asString } from '../../model/wire';
import type { Api, Call } from './api';
import { readInstrument, type BinanceInstrument } from './instrument-mapper';
import { readRateLimits } from './wire';

const FRESH_MS = 3_600_000;
/** For an answer that says no: an unknown symbol, or one that is not trading. */
const DOUBTED_MS = 60_000;
const REFRESH_WAIT_MS = 2000;
const SYMBOLS_PER_CALL = 100;
/** The entries of so few symbols delay no order. */
const FEW_SYMBOLS = 10;
/** The whole list is megabytes, but costs the same weight as one symbol. Beyond these it is the cheaper way. */
const MOST_NAMED_SYMBOLS = 300;
const MOST_NAMED_CALLS_A_MINUTE = 30;
const USUAL_NAME = /^[A-Z0-9]{2,20}$/;

interface Dated<T> {
  value: T;
  at: number;
}

const isRejected = (error: unknown): boolean => toTickwireError(error).code === 'rejected';

/** Symbols and their filters, fetched with as little weight and traffic as will do. Keys are folded symbols. */
export class Instruments {
  private readonly known = new Map<string, Dated<BinanceInstrument>>();
  /** Binance's spelling of every symbol that exists. */
  private names: Dated<Map<string, string>> | undefined;
  private whole: Dated<SymbolTable<BinanceInstrument>> | undefined;
  private loadingWhole: Promise<SymbolTable<BinanceInstrument>> | undefined;
  private batch: { keys: Set<string>; done: Promise<void> } | undefined;
  /** So that those who ask while a symbol is on its way do not fetch it again. */
  private readonly fetching = new Map<string, Promise<void>>();
  private namedCalls: number[] = [];

  constructor(
    private readonly api: Api,
    private readonly clock: Clock,
  ) {}

  async resolve(text: string): Promise<BinanceInstrument> {
    const key = foldSymbol(text);
    const held = this.known.get(key);
    if (!held) await this.fetch(key);
    else if (this.age(held) >= (held.value.untradable ? DOUBTED_MS : FRESH_MS)) {
      // Old filters are better than none: a cancel must go out whatever becomes of this call.
      await within(this.clock, REFRESH_WAIT_MS, this.fetch(key), () => new Error('late')).catch(() => undefined);
    }
    return this.held(text);
  }

  /** Like `resolve`, but it fails rather than give an answer that is older than `maxAgeMs`. */
  async reread(symbol: string, maxAgeMs: number): Promise<BinanceInstrument> {
    const key = foldSymbol(symbol);
    if (this.age(this.known.get(key)) >= maxAgeMs) await this.fetch(key);
    return this.held(symbol);
  }

  async all(maxAgeMs: number): Promise<readonly BinanceInstrument[]> {
    return (await this.table(maxAgeMs)).entries;
  }

  /** Delisted pairs stay in Binance's list, and are left out here. */
  async search(text: string): Promise<SymbolMatch[]> {
    const matches = (await this.table(FRESH_MS)).search(text);
    return matches.filter(({ symbol }) => !this.known.get(foldSymbol(symbol))?.value.untradable?.includes('BREAK'));
  }

  /** Binance has refused what its filters or its status seemed to allow. */
  doubt({ symbol }: Instrument): void {
    const held = this.known.get(foldSymbol(symbol));
    if (held) held.at = -Infinity;
  }

  /** It leaves most of the minute's calls by name to others, since beyond them the whole list is fetched. */
  recheck(instrument: Instrument): void {
    const calls = this.namedCalls.filter((at) => this.age({ at }) < 60_000).length;
    if (calls < MOST_NAMED_CALLS_A_MINUTE / 3) this.doubt(instrument);
  }

  private held(text: string): BinanceInstrument {
    const held = this.known.get(foldSymbol(text));
    if (!held) throw unknownSymbol(text, this.names?.value.values() ?? []);
    return held.value;
  }

  private age(entry: { at: number } | undefined): number {
    return this.clock.elapsed() - (entry?.at ?? -Infinity);
  }

  private dated<T>(value: T): Dated<T> {
    return { value, at: this.clock.elapsed() };
  }

  /** The symbols that are asked for in one turn share their calls. */
  private fetch(key: string): Promise<void> {
    const underWay = this.fetching.get(key);
    if (underWay) return underWay;
    const keys = this.batch?.keys ?? new Set<string>();
    this.batch ??= { keys, done: this.runBatch(keys) };
    keys.add(key);
    this.fetching.set(key, this.batch.done);
    return this.batch.done;
  }

  private async runBatch(keys: ReadonlySet<string>): Promise<void> {
    await nextTurn();
    this.batch = undefined;
    try {
      this.namedCalls = this.namedCalls.filter((at) => this.age({ at }) < 60_000);
      const few = keys.size <= MOST_NAMED_SYMBOLS && this.namedCalls.length < MOST_NAMED_CALLS_A_MINUTE;
      if (!few || !(await this.loadByName([...keys]))) await this.table(DOUBTED_MS);
    } finally {
      for (const key of keys) this.fetching.delete(key);
    }
  }

  /** False if only the whole list can tell. */
  private async loadByName(keys: string[]): Promise<boolean> {
    const namesAreFresh = this.age(this.names) < DOUBTED_MS;
    const plausible = keys.every((key) => (namesAreFresh ? this.names?.value.has(key) : USUAL_NAME.test(key)));
    if (plausible && (await this.loadNamed(keys))) return true;
    // One unknown name fails a whole call, and Binance does not say which.
    if ((plausible || !namesAreFresh) && !(await this.loadNames())) return false;
    const listed = keys.flatMap((key) => this.names?.value.get(key) ?? []);
    if (!(await this.loadNamed(listed))) return false;
    this.markUnlisted(keys);
    return true;
  }

  /** False if Binance refuses a name. */
  private async loadNamed(symbols: string[]): Promise<boolean> {
    try {
      for (let first = 0; first < symbols.length; first += SYMBOLS_PER_CALL) {
        const some = symbols.slice(first, first + SYMBOLS_PER_CALL);
        this.namedCalls.push(this.clock.elapsed());
        await this.load({ params: { symbols: some }, size: some.length > FEW_SYMBOLS ? 'large' : undefined });
      }
      return true;
    } catch (error) {
      if (isRejected(error)) return false;
      throw error;
    }
  }

  /** The price list names every symbol in a small part of the bytes of the symbol list. False if it is refused. */
  private async loadNames(): Promise<boolean> {
    try {
      const rows = asObjects(await this.api.call({ method: 'ticker.price', weight: 4, size: 'large' }), 'the prices');
      this.keepNames(rows.map(({ symbol }) => asString(symbol, 'symbol')));
      return true;
    } catch (error) {
      if (isRejected(error)) return false;
      throw error;
    }
  }

  private keepNames(symbols: string[]): void {
    this.names = this.dated(new Map(symbols.map((symbol) => [foldSymbol(symbol), symbol])));
  }

  /** A symbol that has left the list stays known, for the sake of its orders and streams. */
  private markUnlisted(keys: Iterable<string>): void {
    for (const key of keys) {
      const held = this.known.get(key);
      if (held && !this.names?.value.has(key))
        this.known.set(key, this.dated({ ...held.value, untradable: 'it is no longer listed.' }));
    }
  }

  private async table(maxAgeMs: number): Promise<SymbolTable<BinanceInstrument>> {
    if (this.whole && this.age(this.whole) < maxAgeMs) return this.whole.value;
    return (this.loadingWhole ??= this.loadWhole().finally(() => (this.loadingWhole = undefined)));
  }

  private async loadWhole(): Promise<SymbolTable<BinanceInstrument>> {
    const instruments = await this.load({ size: 'huge' });
    this.keepNames(instruments.map(({ symbol }) => symbol));
    this.markUnlisted(this.known.keys());
    this.whole = this.dated(new SymbolTable(instruments));
    return this.whole.value;
  }

  private async load(selection: Pick<Call, 'params' | 'size'>): Promise<BinanceInstrument[]> {
    const call = { ...selection, method: 'exchangeInfo', newerParams: { showPermissionSets: false }, weight: 20 };
    const info = asObject(await this.api.call(call), 'exchangeInfo');
    const instruments = asObjects(info.symbols, 'symbols').map(readInstrument);
    this.api.learnLimits(readRateLimits(info.rateLimits));
    for (const instrument of instruments) this.known.set(foldSymbol(instrument.symbol), this.dated(instrument));
    return instruments;
  }
}
