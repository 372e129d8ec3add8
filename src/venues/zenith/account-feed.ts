import type { AccountSink, OrderReport } from '../../model/broker';
import type { Release } from '../../model/clock';
import { isFinal } from '../../model/payloads';
import { Timers } from '../../model/timers';
import { asId, asObject, asObjects, isObject, type JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/retry';
import { BalanceRows, isBalanceReset, toFill, toOrder, toPosition } from './account-mappers';
import type { Account, Portfolio } from './portfolio';

/** A snapshot follows its reset at once. */
const RESYNC_MS = 250;
const KEPT_ORDERS = 20_000;
/** An order that finished this long before we started is history, however it reaches us. */
const CLOCK_MARGIN_MS = 60_000;

type KnownOrder = Pick<OrderReport, 'symbol' | 'side' | 'time'> & { live: boolean; history: boolean };

/**
 * The account's four topics. Snapshots are not passed on as events: each reset starts a reconciliation instead, which
 * can tell what is new from what is history, and which never shows a cleared balance as zero.
 */
export class AccountFeed {
  private readonly releases: Release[] = [];
  private readonly timers: Timers<'resync'>;
  private readonly awaited = new Set<string>();
  private readonly orders = new Map<string, KnownOrder>();
  private readonly startedAt: number;
  private closed = false;

  constructor(
    private readonly portfolio: Portfolio,
    private readonly sink: AccountSink,
  ) {
    const { clock } = portfolio.client.context;
    this.timers = new Timers(clock);
    this.startedAt = clock.now();
    this.releases.push(
      keepTrying(
        clock,
        () => portfolio.account(),
        (account) => this.start(account),
        (error) => sink.offline(error),
      ),
    );
  }

  close(): void {
    this.closed = true;
    this.timers.clear();
    for (const release of this.releases) release();
  }

  private get now(): number {
    return this.portfolio.client.context.clock.now();
  }

  private start(account: Account): void {
    const balances = new BalanceRows();
    const clears = ({ O }: JsonObject): boolean => O === 'C' || O === 'I';
    this.follow(account, 'Orders', clears, (changes, snapshot) =>
      changes.forEach((change) => this.orderChanged(account, change, snapshot)),
    );
    this.follow(account, 'Transactions', clears, (changes, snapshot) => {
      for (const { O, Transaction } of snapshot ? [] : changes)
        if (O === 'A' || O === 'U') this.traded(asObject(Transaction, 'Transaction'));
    });
    this.follow(account, 'Holdings', clears, (changes, snapshot) => {
      for (const { O, Holding } of snapshot ? [] : changes)
        this.sink.position(toPosition(asObject(Holding, 'Holding'), O === 'R', this.portfolio.stamp()));
    });
    this.follow(account, 'Balances', isBalanceReset, (rows, snapshot) => {
      const changed = balances.apply(rows);
      for (const asset of snapshot ? [] : changed) this.sink.balance(balances.report(asset, this.portfolio.stamp()));
    });
  }

  private follow(
    { id }: Account,
    name: string,
    resets: (change: JsonObject) => boolean,
    take: (changes: JsonObject[], snapshot: boolean) => void,
  ): void {
    const { topics, context } = this.portfolio.client;
    const ready = (): void => (this.awaited.delete(name) && this.awaited.size === 0 ? this.sink.online() : undefined);
    // A reset that names no account is for the topic's own.
    const isOwn = (change: JsonObject): boolean =>
      [change, ...Object.values(change).filter(isObject)].every(({ Account }) => !Account || Account === id);
    this.awaited.add(name);
    const release = topics.subscribe('Trading', `${name}!${id}`, {
      data: (data) => {
        const changes = asObjects(data, name).filter(isOwn);
        const reset = changes.some(resets);
        take(changes, reset || this.awaited.has(name));
        if (reset) this.resync();
      },
      confirmed: ready,
      stale: (error) => {
        this.awaited.add(name);
        this.sink.offline(error);
      },
      ended: (error) => {
        context.notify('subscription-ended', error.message);
        if (name !== 'Orders') return ready();
        this.awaited.add(name);
        this.sink.offline(error);
      },
    });
    this.releases.push(release);
  }

  private resync(): void {
    if (this.closed || this.awaited.size > 0) return;
    this.timers.set('resync', RESYNC_MS, () => (this.awaited.size === 0 ? this.sink.online() : undefined));
  }

  private orderChanged({ statuses }: Account, { O, Order }: JsonObject, snapshot: boolean): void {
    if (O === 'R') {
      // Finished orders are removed after a time, so a removal does not say what became of a live one.
      if (this.orders.get(asId(asObject(Order, 'Order').ID, 'ID'))?.live) this.resync();
    } else if (O === 'A' || O === 'U') {
      const order = toOrder(asObject(Order, 'Order'), statuses, this.now);
      const { history } = this.remember(order, snapshot);
      if (!snapshot && !history) this.sink.order(order);
    }
  }

  private remember({ id, symbol, side, time, status }: OrderReport, snapshot: boolean): KnownOrder {
    const live = !isFinal(status);
    const known = { symbol, side, time, live, history: !live && (snapshot || time < this.startedAt - CLOCK_MARGIN_MS) };
    this.orders.delete(id);
    if (this.orders.set(id, known).size > KEPT_ORDERS) this.orders.delete(this.orders.keys().next().value as string);
    return known;
  }

  /** A transaction can overtake its order, and old ones may be replayed. */
  private traded(transaction: JsonObject): void {
    const { orderId } = toFill(transaction, undefined, this.now);
    const pass = (order: KnownOrder | undefined): void =>
      order?.history || this.closed ? undefined : this.sink.fill(toFill(transaction, order, this.now));
    if (this.orders.has(orderId)) return pass(this.orders.get(orderId));
    this.portfolio
      .orders(orderId)
      .then(([order]) => {
        const known = this.orders.get(orderId) ?? (order && this.remember(order, false));
        if (known) pass(known);
        else this.resync();
      })
      .catch(() => this.resync());
  }
}
