import type { AccountSink, OrderReport } from '../../model/broker';
import type { Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import { Timers } from '../../model/timers';
import { asId, asObject, asObjects, isObject, type JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/keep-trying';
import { BalanceRows, isBalanceReset, toFill, toPosition } from './account-mappers';
import { keepNewest } from './order-ids';
import type { Account, Portfolio } from './portfolio';
import { Requests } from './requests';
import { isOutage } from './wire';

/** A snapshot follows its reset at once, and a request its order. */
const RESYNC_MS = 250;
const KEPT_ORDERS = 20_000;
/** An order that finished this long before we started is history, however it reaches us. */
const CLOCK_MARGIN_MS = 60_000;

type KnownOrder = Pick<OrderReport, 'symbol' | 'side' | 'time'> & { live: boolean; history: boolean };

/** `feed` is the provider's own link to the account. */
type Source = 'Orders' | 'Transactions' | 'Holdings' | 'Balances' | 'feed';

const clears = ({ O }: JsonObject): boolean => O === 'C' || O === 'I';

/** A reset that names no account is for the topic's own. */
function changesOf(account: string, data: unknown): JsonObject[] {
  return asObjects(data, 'Data').filter((change) =>
    [change, ...Object.values(change).filter(isObject)].every(({ Account }) => !Account || Account === account),
  );
}

/**
 * The account's topics. Snapshots are not passed on as events: each reset starts a reconciliation instead, which
 * can tell what is new from what is history, and which never shows a cleared balance as zero.
 */
export class AccountFeed {
  private readonly releases: Release[] = [];
  private readonly timers: Timers<'resync' | 'deferred'>;
  private readonly awaited = new Set<Source>();
  private readonly outages = new Map<Source, TickwireError>();
  private readonly orders = new Map<string, KnownOrder>();
  private readonly requests: Requests;
  private readonly deferred: (() => void)[] = [];
  private historyBefore = 0;
  private closed = false;

  constructor(
    private readonly portfolio: Portfolio,
    private readonly sink: AccountSink,
  ) {
    const { clock } = portfolio.client.context;
    this.timers = new Timers(clock);
    this.requests = new Requests(portfolio, sink);
    this.releases.push(
      keepTrying(
        clock,
        () => portfolio.account(),
        (account) => this.start(account),
        (error) => sink.offline(error),
      ),
    );
  }

  /** Why a new order could not be followed although the socket works; undefined if it could. */
  get blindness(): TickwireError | undefined {
    return this.outages.get('Orders') ?? this.outages.get('feed');
  }

  close(): void {
    this.closed = true;
    this.timers.clear();
    this.outages.clear();
    for (const release of this.releases) release();
  }

  private get now(): number {
    return this.portfolio.client.reportTime();
  }

  private start({ id }: Account): void {
    const balances = new BalanceRows();
    this.historyBefore = this.now - CLOCK_MARGIN_MS;
    if (!this.portfolio.hasStatuses) this.awaitStatuses();
    this.followFeedStatus(id);
    this.followRequests(id);
    this.follow(id, 'Orders', clears, (changes, snapshot) =>
      changes.forEach((change) => this.orderChanged(change, snapshot)),
    );
    this.follow(id, 'Transactions', clears, (changes, snapshot) => {
      for (const { O, Transaction } of snapshot ? [] : changes)
        if (O === 'A' || O === 'U') this.traded(asObject(Transaction, 'Transaction'), O === 'U');
    });
    this.follow(id, 'Holdings', clears, (changes, snapshot) => {
      for (const { O, Holding } of snapshot ? [] : changes)
        this.sink.position(toPosition(asObject(Holding, 'Holding'), O === 'R', this.portfolio.stamp()));
    });
    this.follow(id, 'Balances', isBalanceReset, (rows, snapshot) => {
      const changed = balances.apply(rows);
      for (const asset of snapshot ? [] : changed) this.sink.balance(balances.report(asset, this.portfolio.stamp()));
    });
  }

  private awaitStatuses(): void {
    const { clock, notify } = this.portfolio.client.context;
    const release = keepTrying(
      clock,
      () => this.portfolio.requireStatuses(),
      () => this.resync(),
      (error) => notify('notice', error.message),
    );
    this.releases.push(release);
  }

  private follow(
    account: string,
    name: Source,
    resets: (change: JsonObject) => boolean,
    take: (changes: JsonObject[], snapshot: boolean) => void,
  ): void {
    const { topics, context } = this.portfolio.client;
    this.awaited.add(name);
    const release = topics.subscribe('Trading', `${name}!${account}`, {
      persistent: true,
      data: (data) => {
        const changes = changesOf(account, data);
        const reset = changes.some(resets);
        take(changes, reset || this.awaited.has(name));
        if (reset) this.resync();
      },
      confirmed: () => this.up(name),
      stale: (error, reason) => {
        if (reason !== undefined) return this.down(name, error);
        this.awaited.add(name);
        this.sink.offline(error);
      },
      ended: (error) => {
        context.notify('subscription-ended', error.message);
        if (name === 'Orders') this.down(name, error);
        else this.up(name);
      },
    });
    this.releases.push(release);
  }

  /** While the provider's feed is down, the other topics stay subscribed and say nothing. */
  private followFeedStatus(account: string): void {
    let status: unknown;
    const take = ({ Feed }: JsonObject): void => {
      if (isOutage(Feed)) this.down('feed', new TickwireError('offline', `Zenith's feed of the account is ${Feed}.`));
      else if (this.awaited.has('feed')) this.up('feed');
      else if (status === 'Inactive' && Feed !== status) this.resync();
      status = Feed;
    };
    const data = (rows: unknown): void =>
      asObjects(rows, 'Accounts')
        .filter(({ ID }) => ID === account)
        .forEach(take);
    this.followOptional('Accounts', data, () => this.up('feed'));
  }

  private followRequests(account: string): void {
    this.followOptional(`Requests!${account}`, (data) => {
      for (const change of changesOf(account, data)) {
        const newId = this.requests.take(change);
        if (newId !== undefined) this.renamed(newId);
      }
    });
  }

  /** The account works without these topics. */
  private followOptional(name: string, data: (data: unknown) => void, onEnded?: () => void): void {
    const { topics, context } = this.portfolio.client;
    const release = topics.subscribe('Trading', name, {
      persistent: true,
      data,
      stale: (_error, reason) => (reason === undefined ? undefined : context.notify('notice', reason)),
      ended: (error) => {
        context.notify('subscription-ended', error.message);
        onEnded?.();
      },
    });
    this.releases.push(release);
  }

  private up(source: Source): void {
    this.outages.delete(source);
    if (this.awaited.delete(source) && this.awaited.size === 0) this.sink.online();
  }

  private down(source: Source, error: TickwireError): void {
    this.awaited.add(source);
    this.outages.set(source, error);
    this.sink.offline(error);
  }

  private resync(): void {
    if (this.closed || this.awaited.size > 0) return;
    this.timers.set('resync', RESYNC_MS, () => (this.awaited.size === 0 ? this.sink.online() : undefined));
  }

  /** The topics keep no order among them, so a held order can show under its new id before its request says so. */
  private onceNamed(orderId: string, work: () => void): void {
    if (this.orders.has(orderId) || !this.requests.mayRename(orderId)) return work();
    this.deferred.push(work);
    if (!this.timers.has('deferred')) this.timers.set('deferred', RESYNC_MS, () => this.takeDeferred());
  }

  private takeDeferred(): void {
    for (const work of this.deferred.splice(0)) work();
  }

  private renamed(newId: string): void {
    this.takeDeferred();
    this.portfolio
      .orders(newId)
      .then((orders) => orders.forEach((order) => this.pass(order, false)))
      .catch(() => this.resync());
  }

  private orderChanged({ O, Order }: JsonObject, snapshot: boolean): void {
    if (O === 'R') {
      // Finished orders are removed after a time, so a removal does not say what became of a live one.
      if (this.orders.get(asId(asObject(Order, 'Order').ID, 'ID'))?.live) this.resync();
    } else if (O === 'A' || O === 'U') {
      const row = asObject(Order, 'Order');
      const order = this.portfolio.report(row);
      if (snapshot) this.pass(order, true);
      else this.onceNamed(order.id, () => this.orderEvent(row));
    }
  }

  private orderEvent(row: JsonObject): void {
    const order = this.portfolio.report(row);
    if (order.status !== 'unknown') return this.pass(order, false);
    void this.portfolio.learnStatuses([row]).then(() => this.pass(this.portfolio.report(row), false));
  }

  private pass(order: OrderReport, snapshot: boolean): void {
    const { history } = this.remember(order, snapshot);
    if (!snapshot && !history && !this.closed) this.sink.order(order);
  }

  private remember({ id, symbol, side, time, status }: OrderReport, snapshot: boolean): KnownOrder {
    const live = !isFinal(status);
    const known = { symbol, side, time, live, history: !live && (snapshot || time < this.historyBefore) };
    keepNewest(this.orders, id, known, KEPT_ORDERS);
    return known;
  }

  /** A transaction can overtake its order, and old ones may be replayed. An update is a correction. */
  private traded(transaction: JsonObject, corrected: boolean): void {
    const { orderId } = toFill(transaction, undefined, this.now);
    const pass = (order: KnownOrder | undefined): void => {
      if (order?.history || this.closed) return;
      const fill = toFill(transaction, order, this.now);
      this.sink.fill(corrected ? { ...fill, corrected } : fill);
    };
    const lookUp = async (): Promise<void> => {
      const [order] = await this.portfolio.orders(orderId);
      // The fill must not get there before the word that its order has a new id.
      if (order?.formerId !== undefined && !this.orders.has(orderId)) this.pass(order, false);
      const known = this.orders.get(orderId) ?? (order && this.remember(order, false));
      if (known) pass(known);
      else this.resync();
    };
    this.onceNamed(orderId, () => {
      if (this.orders.has(orderId)) pass(this.orders.get(orderId));
      else lookUp().catch(() => this.resync());
    });
  }
}
