import type { TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import { decimal } from '../../model/decimal';
import { LIST_LAG_MS } from '../execution/exposure';
import type { Placement } from '../journal/placement';
import { holdingName } from '../journal/trade-record';
import { HoldingCheck, type HoldingCheckContext } from './holding-check';
import { signOf } from './trade';

/** Runs the check of each holding that Tickwire trades, whenever that holding changes. */
export class HoldingChecks {
  private readonly checks = new Map<string, HoldingCheck>();
  /** The venue's report that each was last checked against. */
  private readonly checkedAgainst = new Map<string, unknown>();
  /** The exits that have traded on a position since it last added up. */
  private readonly lastExits = new Map<string, Placement>();
  private readonly listeners: ((name: string) => void)[] = [];
  private outsideFillAt = -Infinity;
  private isOpen = false;

  constructor(
    private readonly context: Omit<HoldingCheckContext, 'changed'>,
    orders: OrderTable,
  ) {
    const { account, trades, clock } = context;
    const checkSoon = (name: string): void => {
      this.on(name);
      this.checkedAgainst.delete(name);
      account.changes.changedSoon();
    };
    account.changes.onChange(() => this.checkChanged());
    trades.listen({
      changed: (trade) => checkSoon(holdingName(trade)),
      traded: (name, quantity, placement) => {
        this.on(name).sums.traded(quantity);
        if (placement.exitOf !== undefined && placement.base === undefined) this.lastExits.set(name, placement);
        checkSoon(name);
      },
    });
    // Which holding a stranger's order is on takes a call to find out.
    const noteOutsideFill = ({ state }: TrackedOrder): void => {
      if (state.ref !== undefined || state.filled === '0') return;
      this.outsideFillAt = clock.elapsed();
      this.checkedAgainst.clear();
    };
    orders.listen({ order: noteOutsideFill, fill: noteOutsideFill });
  }

  on(name: string): HoldingCheck {
    const changed = (): void => this.listeners.forEach((listener) => listener(name));
    const check = this.checks.get(name) ?? new HoldingCheck(name, { ...this.context, changed });
    this.checks.set(name, check);
    return check;
  }

  /** Told when what the exits may do on a holding has changed. */
  onChange(listener: (name: string) => void): void {
    this.listeners.push(listener);
  }

  /** Call it once this process has the journal. */
  open(): void {
    const { trades, account } = this.context;
    this.isOpen = true;
    for (const trade of trades.recorded.all()) this.on(holdingName(trade));
    for (const name of trades.recorded.holdings.keys()) this.on(name);
    this.checkedAgainst.clear();
    account.changes.changedSoon();
  }

  close(): void {
    this.isOpen = false;
    this.forgetAll();
  }

  forgetAll(): void {
    for (const check of this.checks.values()) check.close();
    this.checks.clear();
  }

  private checkChanged(): void {
    const { balances, positions, isCurrent } = this.context.account;
    if (!isCurrent || !this.isOpen) return this.checkedAgainst.clear();
    for (const [name, check] of this.checks) {
      const report = positions.get(name) ?? balances.get(name) ?? null;
      if (this.checkedAgainst.get(name) === report) continue;
      this.checkedAgainst.set(name, report);
      check.check(this.context.clock.elapsed() - this.outsideFillAt < LIST_LAG_MS);
    }
    for (const [name, exit] of this.lastExits) this.judgeExit(name, exit);
  }

  /** A resting exit and another order can both fill before either is cancelled. */
  private judgeExit(name: string, { side, exitOf, symbol }: Placement): void {
    const { sums } = this.on(name);
    if (!sums.agrees()) return;
    this.lastExits.delete(name);
    const opened = sums.unowned.times(signOf(side));
    if (opened.lte(0)) return;
    const position = `${side === 'sell' ? 'short' : 'long'} by ${decimal(opened)} of ${symbol}`;
    const message = `The exit of ${exitOf} and another order have both filled, and left the account ${position}. That has no stop: close or protect it.`;
    this.context.notify('unprotected', message, { symbol });
  }
}
