import { foldSymbol, SymbolTable, unknownSymbol } from '../../market/symbols';
import { big, type Decimal } from '../../model/decimal';
import { excerpt, messageOf, TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { ORDER_TYPES, type SymbolMatch } from '../../model/payloads';
import { quoted, readAmount } from '../../model/typed';
import type { VenueContext } from '../../model/venue';
import { asId, asObjects, isObject, WireError, type JsonObject } from '../../model/wire';
import { freshOrOld, UNTRADABLE_FRESH_MS } from '../instrument-cache';
import { BTC } from './account-mappers';
import { declaration } from './declaration';
import type { Rest } from './rest';
import { textOf } from './wire';

export const PERPETUAL = 'perpetual';

const OTHER_TYPES = ['spot', 'btc', 'digital', 'stock', 'index'];
/** Only `active` is documented. An unknown word must not silence every alert, so only these count as a halt. */
const NOT_TRADING = /halt|suspend|pause|inactive|disabled|delist|closed|expired/i;
/** In BTC, from the rulebook. No call states them. A stop that triggers becomes a market order. */
const MAX_VALUES = { market: '0.5', stop: '0.5', limit: '2.5', stopLimit: '2.5' };
const MAX_UNLISTED = 1000;
const LIST_LIFE_MS = 3_600_000;
/** An unknown symbol may be a new listing, so a list older than this is fetched again. */
const RECHECK_MS = 60_000;

export interface RoxomInstrument extends Instrument {
  readonly instType: string;
  /** The list's word for it, such as `active`. */
  readonly status: string | null;
}

type Increments = ReadonlyMap<string, { tick: Decimal; step: Decimal }>;

/** Reads `GOLD-BTC 0.000001 0.01; OIL-BTC 0.00000001 1`. */
export function readIncrements(text: string): Increments {
  const entries = text.toLowerCase() === 'none' ? [] : text.split(/[;\n]|,\s*(?=[a-z])/i);
  return new Map(
    entries
      .filter((entry) => entry.trim() !== '')
      .map((entry) => {
        const [symbol = '', ...words] = entry.trim().split(/\s+/);
        const [tick, step] = words.map((word) =>
          readAmount(word, `In increments, an amount of ${excerpt(symbol, 40)}`),
        );
        if (words.length !== 2 || !tick || !step || big(tick).lte(0) || big(step).lte(0)) {
          const example = 'a symbol, its tick and its step, such as GOLD-BTC 0.000001 0.01';
          throw new TickwireError('config', `increments cannot hold ${quoted(entry.trim())}: write ${example}.`);
        }
        return [foldSymbol(symbol), { tick, step }];
      }),
  );
}

/** The list's own tick and size fields are not used: their present names are unknown, and the old ones were wrong. */
function toInstrument(item: JsonObject, increments: Increments): RoxomInstrument {
  const symbol = asId(item.symbol, 'symbol');
  const stated = textOf(item.instrumentType ?? item.instType)?.toLowerCase();
  const instType = OTHER_TYPES.find((type) => type === stated) ?? PERPETUAL;
  const known = increments.get(foldSymbol(symbol));
  const status = textOf(item.status);
  const halt = status !== null && NOT_TRADING.test(status) ? `Roxom lists it as ${excerpt(status, 30)}.` : null;
  return {
    symbol,
    instType,
    status,
    margined: instType === PERPETUAL,
    name: textOf(item.name),
    base: null,
    currency: BTC,
    multiplier: '1',
    untradable: instType === PERPETUAL ? halt : 'Roxom documents orders for perpetuals only.',
    orderTypes: ORDER_TYPES,
    rules: (type) => ({ stepSize: known?.step ?? null, maxValue: MAX_VALUES[type] }),
    tickAt: () => known?.tick ?? null,
  };
}

export function readInstruments(data: unknown, increments: Increments): RoxomInstrument[] {
  const bySymbol = new Map<string, RoxomInstrument>();
  for (const item of asObjects(isObject(data) ? data.instruments : data, 'instruments')) {
    if (textOf(item.symbol) === null) continue;
    const instrument = toInstrument(item, increments);
    // Streams know symbols alone, so of two kinds under one symbol only the tradable one is kept.
    if (bySymbol.get(instrument.symbol)?.instType !== PERPETUAL) bySymbol.set(instrument.symbol, instrument);
  }
  if (bySymbol.size === 0) throw new WireError('the list of instruments is empty');
  return [...bySymbol.values()];
}

/** The list is a help, not a need: without it, Roxom itself checks each symbol. */
export class Instruments {
  private loaded: { table: SymbolTable<RoxomInstrument>; at: number } | undefined;
  private loading: Promise<SymbolTable<RoxomInstrument>> | undefined;
  /** Symbols that were taken on trust. */
  private readonly unlisted = new Set<string>();
  private doubted = false;

  /** `reachable` fails where Roxom as a whole cannot be used, with the reason. */
  constructor(
    private readonly rest: Rest,
    private readonly context: VenueContext,
    private readonly increments: Increments,
    private readonly reachable: () => Promise<void>,
  ) {}

  /** A failing list cannot stop a cancel: a known symbol is then served from the old one. */
  async resolve(text: string): Promise<RoxomInstrument> {
    const base = /^([A-Z\d.]{1,30})BTC$/.exec(foldSymbol(text))?.[1];
    const symbol = `${base}-${BTC}`;
    try {
      if (this.loaded) return await this.known(text, this.loaded.table);
      if (this.unlisted.has(symbol)) return toInstrument({ symbol }, this.increments);
    } catch {
      // A fresher list may have it.
    }
    const table = await this.table(RECHECK_MS).catch((error: unknown) => this.doWithout(error));
    if (table) return table.find(text);
    if (base === undefined) throw unknownSymbol(text, [`${foldSymbol(text)}-${BTC}`]);
    if (this.unlisted.size < MAX_UNLISTED) this.unlisted.add(symbol);
    return toInstrument({ symbol }, this.increments);
  }

  async search(text: string): Promise<SymbolMatch[]> {
    return (await this.table(LIST_LIFE_MS)).search(text);
  }

  /** The symbols in which the account can hold a position. */
  async perpetuals(): Promise<string[]> {
    const table = await this.table(LIST_LIFE_MS).catch((error: unknown) => {
      // A short list would pass for closed positions, so a fault that may pass is waited out.
      if (error instanceof TickwireError && (error.code === 'rejected' || error instanceof WireError))
        return this.doWithout(error);
      throw error;
    });
    if (!table) return [...new Set([declaration.exampleSymbol, ...this.unlisted])];
    return table.entries.filter(({ instType }) => instType === PERPETUAL).map(({ symbol }) => symbol);
  }

  /** Typed by a person while there was no list, and so perhaps no symbol at all. */
  isOnTrust(symbol: string): boolean {
    return !this.loaded && this.unlisted.has(symbol);
  }

  /** Why it does not trade, as of the last list; null if nothing says so. */
  haltOf(symbol: string): string | null {
    if (!this.loaded || this.unlisted.has(symbol)) return null;
    const listed = this.loaded.table.entries.find((instrument) => instrument.symbol === symbol);
    if (!listed) return `Roxom no longer lists ${symbol}.`;
    const status = listed.status ?? '';
    return NOT_TRADING.test(status) ? `Roxom lists ${symbol} as ${excerpt(status, 30)}.` : null;
  }

  /** Reads the list again, where there is one. It never rejects. */
  async refresh(): Promise<void> {
    if (this.loaded) await this.table(0);
  }

  /** Roxom has refused an order, which a halt would explain. */
  doubt(): void {
    this.doubted = true;
  }

  private async known(text: string, table: SymbolTable<RoxomInstrument>): Promise<RoxomInstrument> {
    const { symbol, untradable, instType } = table.find(text);
    const isHalted = untradable !== null && instType === PERPETUAL;
    if (!this.doubted && !isHalted) return table.find(text);
    const reading = this.table(this.doubted ? 0 : UNTRADABLE_FRESH_MS);
    const fresh = await freshOrOld(this.context.clock, reading, table);
    this.doubted = false;
    // One that has left the list stays known, for the sake of its orders.
    return fresh.entries.find((instrument) => instrument.symbol === symbol) ?? table.find(text);
  }

  private async doWithout(error: unknown): Promise<null> {
    await this.reachable();
    const effect = 'Symbols are taken as typed, and positions are read only for those in use.';
    this.context.notify('notice', `Roxom's list of instruments cannot be read. ${messageOf(error)} ${effect}`);
    return null;
  }

  /** An old list serves for as long as no new one can be had. */
  private async table(maxAgeMs: number): Promise<SymbolTable<RoxomInstrument>> {
    const { loaded } = this;
    if (loaded && this.context.clock.elapsed() - loaded.at < maxAgeMs) return loaded.table;
    this.loading ??= this.load().finally(() => (this.loading = undefined));
    return loaded ? this.loading.catch(() => loaded.table) : this.loading;
  }

  private async load(): Promise<SymbolTable<RoxomInstrument>> {
    const table = new SymbolTable(readInstruments(await this.rest.get('/market/instruments'), this.increments));
    this.loaded = { table, at: this.context.clock.elapsed() };
    return table;
  }
}
