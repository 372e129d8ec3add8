import type { Release } from '../model/clock';
import type { Account } from './account';
import type { AccountEvents } from './account-events';
import type { BrokerSession } from './broker-session';
import type { AccountEvent } from './deliveries';
import type { OrderTable } from './order-table';
import type { Outbox } from './outbox';
import type { Watcher } from './watcher';

export interface ListenersContext {
  account: Account;
  orders: OrderTable;
  events: AccountEvents;
  outbox: Pick<Outbox<unknown>, 'watchers' | 'follow' | 'join' | 'admit' | 'leave' | 'drained'>;
  /** What the layers above add to a snapshot. */
  brackets(): AccountEvent[];
}

/** Lets each listener in once the account is loaded: the present state first, then what it has missed. */
export class AccountListeners {
  constructor(private readonly context: ListenersContext) {
    const { account, outbox } = context;
    outbox.follow(account);
    account.reconcileWith({
      after: async (venue) => {
        if (account.venue !== venue || account.outage) return;
        await Promise.all(outbox.watchers.map((watcher) => this.admit(watcher, venue)));
        await outbox.drained();
      },
    });
  }

  watch(watcher: Watcher): Release {
    const { account, outbox } = this.context;
    outbox.join(watcher);
    const release = account.hold();
    const admitIfLoaded = (): void => {
      if (!account.loaded || !account.venue) return;
      stopWaiting();
      void this.admit(watcher, account.venue);
    };
    let stopWaiting: Release = () => undefined;
    // In a deploy, the nodes that it is wired to may not exist yet.
    const starting = setImmediate(() => {
      stopWaiting = account.changes.onChange(admitIfLoaded);
      admitIfLoaded();
    });
    return () => {
      clearImmediate(starting);
      stopWaiting();
      outbox.leave(watcher, !watcher.isNamed);
      release();
    };
  }

  private async admit(watcher: Watcher, { session }: BrokerSession): Promise<void> {
    await watcher.resolve(session);
    this.context.outbox.admit(watcher, () => this.snapshot());
  }

  private snapshot(): [AccountEvent, raw: unknown][] {
    const { account, orders, events } = this.context;
    const state: [AccountEvent, unknown][] = [];
    for (const order of orders.open()) state.push([events.ofOrder(order), order.raw]);
    for (const report of account.positions.current()) state.push([events.ofPosition(report), report.raw]);
    for (const report of account.balances.current()) state.push([events.ofBalance(report), report.raw]);
    for (const event of this.context.brackets()) state.push([event, null]);
    return state;
  }
}
