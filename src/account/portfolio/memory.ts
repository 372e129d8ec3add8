/** What a portfolio keeps between totals and across restarts. */
import type { Clock } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import { OptionalStateFile } from '../../model/state-file';
import { asArray, asNumber, asObject, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import type { Appraisal, Allocation, Line } from './appraisal';
import type { Costs } from './costs';
import type { Performance } from './performance';

const FORMAT = 1;

export interface AccountMemory extends Appraisal, Costs {
  /** The latest fills that are in it, oldest first. */
  fillKeys: string[];
  time: number;
}

export interface Memory {
  /** By the source's id. */
  accounts: ReadonlyMap<string, AccountMemory>;
  /** The last prices, and since when some of them have had to stand in for a fresh one. */
  rates: ReadonlyMap<string, number>;
  unpricedSince: ReadonlyMap<string, number>;
  performance: Performance | null;
}

export const EMPTY_MEMORY: Memory = {
  accounts: new Map(),
  rates: new Map(),
  unpricedSince: new Map(),
  performance: null,
};

function readMap<T>(value: unknown, read: (item: unknown, name: string) => T): Map<string, T> {
  return new Map(Object.entries(asObject(value, 'a table')).map(([key, item]) => [key, read(item, key)]));
}

const readNames = (value: unknown): string[] => asArray(value, 'a list').map((name) => asString(name, 'a name'));

function readLine(value: unknown): Line {
  const { quantity, price } = asObject(value, 'a line');
  return { quantity: asNumber(quantity, 'quantity'), price: asNumber(price, 'price') };
}

function readAllocation(saved: JsonObject): Allocation {
  const amount = (field: string): number | null => optional(asNumber, saved[field], field);
  return {
    name: asString(saved.name, 'name'),
    quantity: asNumber(saved.quantity, 'quantity'),
    price: amount('price'),
    value: amount('value'),
    cost: amount('cost'),
    profit: amount('profit'),
  };
}

function readAccount(value: unknown): AccountMemory {
  const saved = asObject(value, 'an account');
  return {
    holdings: asObjects(saved.holdings, 'holdings').map(readAllocation),
    unpriced: readNames(saved.unpriced),
    lines: readMap(saved.lines, readLine),
    contents: asString(saved.contents, 'contents'),
    purchases: readMap(saved.purchases, readLine),
    inTrades: saved.inTrades === undefined ? undefined : readMap(saved.inTrades, readLine),
    tradeRates: readMap(saved.tradeRates ?? {}, asNumber),
    fillKeys: readNames(saved.fillKeys),
    time: asNumber(saved.time, 'time'),
  };
}

function readPerformance(value: unknown): Performance {
  const saved = asObject(value, 'performance');
  const number = (field: keyof Performance): number => asNumber(saved[field], field);
  return {
    value: number('value'),
    time: number('time'),
    dayChange: number('dayChange'),
    sinceDayStart: number('sinceDayStart'),
    sincePeak: number('sincePeak'),
  };
}

function savedForm(account: AccountMemory): object {
  const saved = (value: unknown): unknown => (value instanceof Map ? Object.fromEntries(value) : value);
  return Object.fromEntries(Object.entries(account).map(([name, value]) => [name, saved(value)]));
}

function readMemory(saved: JsonObject): Memory {
  return {
    accounts: readMap(saved.accounts, readAccount),
    rates: readMap(saved.rates, asNumber),
    unpricedSince: readMap(saved.unpricedSince ?? {}, asNumber),
    performance: optional(readPerformance, saved.performance, 'performance'),
  };
}

export class MemoryFile {
  private readonly file: OptionalStateFile;

  /** What was saved for another `subject`, such as other accounts or another currency, is not taken up. */
  constructor(
    path: string,
    private readonly subject: string,
    clock: Clock,
    onError: (error: TickwireError) => void,
  ) {
    const consequence = "a restart forgets the day's start and the peak";
    this.file = new OptionalStateFile({ path, format: FORMAT, clock }, consequence, onError);
  }

  load(): Memory {
    return this.file.load((saved) => (saved.subject === this.subject ? readMemory(saved) : null)) ?? EMPTY_MEMORY;
  }

  async save({ accounts, rates, unpricedSince, performance }: Memory): Promise<void> {
    if (accounts.size === 0) return;
    await this.file.save({
      subject: this.subject,
      accounts: Object.fromEntries([...accounts].map(([id, account]) => [id, savedForm(account)])),
      rates: Object.fromEntries(rates),
      unpricedSince: Object.fromEntries(unpricedSince),
      performance,
    });
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
