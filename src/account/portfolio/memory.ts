/** What a portfolio keeps between totals and across restarts. */
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { loadState, saveState } from '../../model/state-file';
import { asArray, asNumber, asObject, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import type { Appraisal, Holding, Line } from './appraisal';
import type { Purchases } from './costs';
import type { Performance } from './performance';

const FORMAT = 1;

export interface AccountMemory extends Appraisal {
  purchases: Purchases;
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

function readHolding(saved: JsonObject): Holding {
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
    holdings: asObjects(saved.holdings, 'holdings').map(readHolding),
    unpriced: readNames(saved.unpriced),
    lines: readMap(saved.lines, readLine),
    contents: asString(saved.contents, 'contents'),
    purchases: readMap(saved.purchases, readLine),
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
  return { ...account, lines: Object.fromEntries(account.lines), purchases: Object.fromEntries(account.purchases) };
}

/** Trouble with the file is reported once, and never stops the totals. */
export class MemoryFile {
  private unreadable = false;
  private failing = false;

  /** What was saved for another `subject`, such as other accounts or another currency, is not taken up. */
  constructor(
    private readonly path: string,
    private readonly subject: string,
    private readonly onError: (error: TickwireError) => void,
  ) {}

  load(): Memory {
    try {
      const file = loadState(this.path, FORMAT);
      if (file?.subject !== this.subject) return EMPTY_MEMORY;
      return {
        accounts: readMap(file.accounts, readAccount),
        rates: readMap(file.rates, asNumber),
        unpricedSince: readMap(file.unpricedSince ?? {}, asNumber),
        performance: optional(readPerformance, file.performance, 'performance'),
      };
    } catch (error) {
      this.unreadable = true;
      const cause =
        toTickwireError(error).code === 'config' ? messageOf(error) : `${this.path} is damaged. Move it away.`;
      this.onError(new TickwireError('config', `${cause} Until then a restart forgets the day's start and the peak.`));
      return EMPTY_MEMORY;
    }
  }

  async save({ accounts, rates, unpricedSince, performance }: Memory): Promise<void> {
    if (this.unreadable || accounts.size === 0) return;
    try {
      await saveState(this.path, FORMAT, {
        subject: this.subject,
        accounts: Object.fromEntries([...accounts].map(([id, account]) => [id, savedForm(account)])),
        rates: Object.fromEntries(rates),
        unpricedSince: Object.fromEntries(unpricedSince),
        performance,
      });
      this.failing = false;
    } catch (error) {
      const message = `A restart will forget the day's start and the peak, which cannot be saved: ${messageOf(error)}`;
      if (!this.failing) this.onError(new TickwireError('config', message));
      this.failing = true;
    }
  }
}
