import type { BalanceReport, PositionReport } from '../model/broker';
import { big, toNumber, type Decimal } from '../model/decimal';
import type { Balance, Position } from '../model/payloads';
import { compareStamps, sameAmount, type Stamp } from './order-state';

export const MAX_HOLDINGS = 20_000;
/** An event that is further behind a list than this is not late: the two are stamped by different clocks. */
const LATEST_EVENT_MS = 60_000;
const KEPT_TIES = 16;

export interface InventoryKind<R> {
  keyOf: (report: R) => string;
  /** The size comes first. */
  amountsOf: (report: R) => [Decimal, ...(Decimal | null)[]];
  emptied: (report: R) => R;
}

export const BALANCES: InventoryKind<BalanceReport> = {
  keyOf: ({ asset }) => asset,
  amountsOf: ({ total, available }) => [total, available],
  emptied: (report) => ({ ...report, total: '0', available: '0' }),
};

export const POSITIONS: InventoryKind<PositionReport> = {
  keyOf: ({ symbol }) => symbol,
  amountsOf: ({ quantity, averagePrice, unrealizedPnl }) => [quantity, averagePrice, unrealizedPnl],
  emptied: (report) => ({ ...report, quantity: '0', averagePrice: null, unrealizedPnl: null }),
};

interface Entry<R> {
  report: R;
  /** The newest event, and the amounts of all events with that stamp. */
  event?: Stamp;
  ties: string[];
  listed?: Stamp;
  version: number;
}

/** The newest balance of each asset, or position in each symbol. */
export class Inventory<R extends BalanceReport | PositionReport> {
  private readonly entries = new Map<string, Entry<R>>();
  private version = 0;

  /** `doubt` is called when stamps cannot tell which report is newer, so that only a new list can. */
  constructor(
    private readonly kind: InventoryKind<R>,
    private readonly changed: (report: R) => void,
    private readonly doubt: () => void,
  ) {}

  current(): R[] {
    return [...this.entries.values()].map(({ report }) => report).filter((report) => !this.isEmpty(report));
  }

  get(key: string): R | undefined {
    return this.entries.get(key)?.report;
  }

  takeEvent(report: R): void {
    const entry = this.entries.get(this.kind.keyOf(report));
    const age = entry?.event ? compareStamps(report, entry.event) : 1;
    if (age < 0) return;
    const amounts = this.kind.amountsOf(report).join();
    if (entry && !this.adds(report, entry.report)) {
      if (age === 0 && entry.ties.includes(amounts)) return;
    } else if (entry) {
      const { listed, ties } = entry;
      const behindList = listed && compareStamps(report, listed) < 0 && listed.time - report.time < LATEST_EVENT_MS;
      if (age === 0 || behindList) this.doubt();
      if (behindList || (age === 0 && ties.includes(amounts))) return;
    }
    const ties = [amounts, ...(age === 0 && entry ? entry.ties : [])].slice(0, KEPT_TIES);
    this.store(report, { event: { time: report.time, sequence: report.sequence }, ties });
  }

  /** Takes a whole list. What an event has changed while the list was on its way is left as it is. */
  async load(list: () => Promise<R[]>, now: () => number): Promise<R[]> {
    const asked = this.version;
    const reports = await list();
    const keys = new Set(reports.map(this.kind.keyOf));
    const gone = this.current()
      .filter((report) => !keys.has(this.kind.keyOf(report)))
      .map((report) => ({ ...this.kind.emptied(report), time: now(), sequence: undefined, raw: null }));
    for (const report of [...reports, ...gone]) {
      const entry = this.entries.get(this.kind.keyOf(report));
      if (entry && entry.version > asked) {
        if (this.adds(report, entry.report)) this.doubt();
      } else if (entry || !this.isEmpty(report)) {
        this.store(report, { listed: { time: report.time, sequence: report.sequence } });
      }
    }
    return reports.filter((report) => !this.isEmpty(report));
  }

  private isEmpty(report: R): boolean {
    return big(this.kind.amountsOf(report)[0]).eq(0);
  }

  /** An amount that a report leaves out is no change. */
  private adds(report: R, known: R): boolean {
    const before = this.kind.amountsOf(known);
    return this.kind.amountsOf(report).some((amount, index) => amount !== null && !sameAmount(amount, before[index]));
  }

  private store(report: R, marks: Partial<Entry<R>>): void {
    const key = this.kind.keyOf(report);
    const entry = this.entries.get(key);
    if (!entry && this.entries.size >= MAX_HOLDINGS) return;
    const news = entry ? this.adds(report, entry.report) : !this.isEmpty(report);
    const kept = news || !entry ? report : entry.report;
    this.entries.set(key, { ties: [], ...entry, ...marks, report: kept, version: ++this.version });
    if (news) this.changed(report);
  }
}

export function toBalance({ asset, total, available, time }: BalanceReport, paper: boolean): Balance {
  return { asset, total: Number(total), available: toNumber(available), paper, time };
}

export function toPosition(report: PositionReport, paper: boolean): Position {
  return {
    symbol: report.symbol,
    quantity: Number(report.quantity),
    averagePrice: toNumber(report.averagePrice),
    unrealizedPnl: toNumber(report.unrealizedPnl),
    paper,
    time: report.time,
  };
}
