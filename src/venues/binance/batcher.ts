import { asObjects, WireError, type JsonObject } from '../../model/wire';
import type { Api } from './api';

/** Gathers the symbols that are asked for in one turn into few calls of a method that takes `symbols`. */
export class Batcher {
  private open: { symbols: Set<string>; rows: Promise<Map<unknown, JsonObject>> } | undefined;

  constructor(
    private readonly api: Api,
    private readonly method: string,
    private readonly size: number,
    private readonly weight: number,
  ) {}

  async row(symbol: string): Promise<JsonObject> {
    if (!this.open || this.open.symbols.size >= this.size) {
      const symbols = new Set<string>();
      this.open = { symbols, rows: this.fetch(symbols) };
    }
    this.open.symbols.add(symbol);
    const row = (await this.open.rows).get(symbol);
    if (!row) throw new WireError(`the answer to ${this.method} lacks a symbol`);
    return row;
  }

  private async fetch(symbols: Set<string>): Promise<Map<unknown, JsonObject>> {
    await new Promise(setImmediate);
    if (this.open?.symbols === symbols) this.open = undefined;
    const { method, weight } = this;
    // A pair that has stopped trading still has its last price, which must not pass for a present one.
    const newerParams = { symbolStatus: 'TRADING' };
    const result = await this.api.call({
      method,
      params: { symbols: [...symbols] },
      newerParams,
      weight,
      priority: 'background',
    });
    return new Map(asObjects([result].flat(), method).map((row) => [row.symbol, row]));
  }
}
