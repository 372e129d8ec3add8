import type { Account } from '../../account/account';
import type { OrderTable } from '../../account/order-table';
import type { Release } from '../../model/clock';
import { KeyedQueue } from '../execution/keyed-queue';
import type { BracketState } from '../journal/bracket-record';
import { OrderRate } from '../risk/order-rate';
import { Backing } from './backing';
import { Keeper, type KeeperContext } from './keeper';

/** Trailing writes to the disk no more often than this. */
const SAVE_PEAKS_MS = 1000;

export interface EngineContext extends Omit<
  KeeperContext,
  'account' | 'backing' | 'restingRate' | 'leaving' | 'peakMoved' | 'ended'
> {
  account: Account;
  orders: OrderTable;
}

/** Keeps every live bracket of the journal, for as long as the connection is open and whatever nodes there are. */
export class ExitEngine {
  readonly backing: Backing;
  private readonly keepers = new Map<string, Keeper>();
  private readonly moved = new Set<Keeper>();
  private readonly orphans = new Set<string>();
  private readonly keeperContext: KeeperContext;
  private releaseAccount: Release | undefined;
  private cancelSave: Release | undefined;
  private closed = false;

  constructor(private readonly context: EngineContext) {
    const { account, orders, progress, exposure, lookup, clock, paper } = context;
    const brackets = (): BracketState[] => this.live.map(({ state }) => state);
    const backing = new Backing({ brackets, progress, exposure, lookup, orders, clock, paper });
    this.backing = backing;
    this.keeperContext = {
      ...context,
      backing,
      restingRate: new OrderRate(clock),
      leaving: new KeyedQueue(),
      peakMoved: (keeper) => this.saveSoon(keeper),
      ended: (keeper) => this.drop(keeper),
    };
    account.changes.onChange(() => this.wakeAll());
    account.reconcileWith({
      needsAudit: () => this.keepers.size > 0,
      after: () => Promise.resolve(this.orphans.clear()),
    });
  }

  /** Oldest first. */
  get live(): Keeper[] {
    return [...this.keepers.values()];
  }

  find(id: string): Keeper | undefined {
    return this.keepers.get(id);
  }

  /** Takes up the journal's brackets that are not kept yet. */
  resume(): void {
    const { book } = this.context;
    for (const bracket of book.live()) {
      if (this.keepers.has(bracket.id)) continue;
      book.takeAsTold(bracket);
      this.keep(bracket);
    }
  }

  begin(bracket: BracketState): Keeper | undefined {
    // Only a bracket whose entry was released can still be here under that id.
    const former = this.keepers.get(bracket.id);
    if (former) this.drop(former);
    this.context.book.save(bracket);
    return this.keep(bracket);
  }

  dropAll(): void {
    for (const keeper of this.live) this.drop(keeper);
  }

  close(): void {
    this.savePeaks();
    this.closed = true;
    this.dropAll();
  }

  private keep(bracket: BracketState): Keeper | undefined {
    if (this.closed) return undefined;
    const keeper = new Keeper(bracket, this.keeperContext);
    this.keepers.set(bracket.id, keeper);
    this.releaseAccount ??= this.context.account.hold();
    keeper.wake();
    return keeper;
  }

  private drop(keeper: Keeper): void {
    const { id } = keeper.state;
    keeper.close();
    this.keepers.delete(id);
    this.backing.forget(id);
    this.context.account.changes.changedSoon();
    if (this.keepers.size > 0) return;
    this.releaseAccount?.();
    this.releaseAccount = undefined;
  }

  private wakeAll(): void {
    for (const keeper of this.keepers.values()) keeper.wake();
    if (this.context.account.isCurrent && !this.closed) this.cancelOrphans();
  }

  /** A leg that was given up for lost can turn up later, when its bracket has gone on without it. */
  private cancelOrphans(): void {
    const { orders, lookup, cancels, book } = this.context;
    for (const { state } of orders.open()) {
      const { ref, exitOf, type } = lookup.placementOf(state) ?? {};
      if (ref === undefined || exitOf === undefined || type === 'market' || this.orphans.has(ref)) continue;
      const isItsLeg = ({ legs }: BracketState): boolean => legs.some((leg) => leg.ref === ref);
      const bracket = book.get(exitOf);
      if ((bracket && isItsLeg(bracket)) || book.all().some(isItsLeg)) continue;
      this.orphans.add(ref);
      // If it fails, it is tried again after the next reconciliation.
      cancels.cancelOrder(state).catch(() => undefined);
    }
  }

  private saveSoon(keeper: Keeper): void {
    this.moved.add(keeper);
    this.cancelSave ??= this.context.clock.after(SAVE_PEAKS_MS, () => this.savePeaks());
  }

  private savePeaks(): void {
    this.cancelSave?.();
    this.cancelSave = undefined;
    for (const keeper of this.moved) keeper.savePeak();
    this.moved.clear();
  }
}
