import type { AccountSink } from '../../model/broker';
import type { Release } from '../../model/clock';
import { toTickwireError, type TickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import { Timers } from '../../model/timers';
import { asId, asObject, optional, type JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/retry';
import { eventFill, eventOrder, rowOrder, toBalance, toPosition } from './account-mappers';
import type { Keys } from './accounts';
import { KeyedRows, merge } from './merge';
import { BALANCE_GROUPS, positionKey, type Portfolio } from './portfolio';
import type { Stream } from './stream';
import type { Resource, Subscription } from './subscription';
import { groupOf, rowsOf } from './wire';

/** The event that says why an order has left the list normally comes within this time. */
const EXPLANATION_MS = 3000;
const RESYNC_MS = 5000;
const KEPT_FINISHED = 2000;
const MAX_QUEUED = 20_000;
const ORDER_TERMS = ['Amount', 'FilledAmount', 'Price', 'StopLimitPrice', 'Duration', 'Status'];

/** The account's events: orders and fills from ENS, and the portfolio's three subscriptions. */
export class AccountFeed {
  private readonly subscriptions: Subscription[] = [];
  private readonly timers: Timers<string>;
  private readonly cancelStart: Release;
  private readonly finished = new Set<string>();
  private queue: Promise<void> = Promise.resolve();
  private queued = 0;
  private sequenceId: string | undefined;
  private online = false;

  constructor(
    private readonly stream: Stream,
    private readonly portfolio: Portfolio,
    private readonly sink: AccountSink,
  ) {
    const { clock } = stream.context;
    this.timers = new Timers(clock);
    this.cancelStart = keepTrying(
      clock,
      () => portfolio.accounts.chosen(),
      ({ id, keys }) => this.start(id, keys),
      (error) => sink.offline(error),
    );
  }

  close(): void {
    this.online = false;
    this.cancelStart();
    this.timers.clear();
    for (const subscription of this.subscriptions) subscription.close();
  }

  private start(accountId: string, keys: Keys): void {
    const resources = [this.activities(accountId, keys), this.orders(keys), this.positions(keys), this.balance(keys)];
    this.subscriptions.push(...resources.map((resource) => this.stream.subscribe(resource)));
  }

  /** Rows name their instrument by Uic, which may have to be looked up. What fails here is made up for by a reconciliation. */
  private inOrder(row: JsonObject, report: (symbol: string) => void): void {
    if (this.queued >= MAX_QUEUED) return this.resyncIn('resync', RESYNC_MS);
    const symbol = this.portfolio.symbolOf(row);
    symbol.catch(() => undefined);
    this.queued++;
    this.queue = this.queue
      .then(async () => report(await symbol))
      .catch((error: unknown) => {
        this.stream.context.notify('notice', toTickwireError(error).message);
        this.resyncIn('resync', RESYNC_MS);
      })
      .finally(() => this.queued--);
  }

  private resyncIn(name: string, ms: number): void {
    if (this.online && !this.timers.has(name))
      this.timers.set(name, ms, () => (this.online ? this.sink.online() : undefined));
  }

  private activities(accountId: string, keys: Keys): Resource {
    const take = (events: unknown): void => {
      for (const event of rowsOf(events ?? [])) {
        this.sequenceId = optional(asId, event.SequenceId, 'SequenceId') ?? this.sequenceId;
        if (event.ActivityType === 'Orders' && (event.AccountId ?? accountId) === accountId)
          this.inOrder(event, (symbol) => this.happened(symbol, event));
      }
    };
    const online = (): void => {
      this.online = true;
      this.sink.online();
    };
    const offline = (error: TickwireError): void => {
      this.online = false;
      this.sink.offline(error);
    };
    return {
      path: '/ens/v1/activities',
      arguments: () => ({ ...keys, Activities: ['Orders'], SequenceId: this.sequenceId }),
      snapshot: (events) => (take(events), online()),
      update: take,
      // A reset is mended at once, and is no outage.
      stale: (error, reason) => (reason === undefined || error.cause.httpStatus ? offline(error) : undefined),
      resumed: online,
      ended: (error) => {
        const tooOld = error.cause.httpStatus === 400 && this.sequenceId !== undefined;
        this.sequenceId = undefined;
        if (!tooOld) offline(error);
        return tooOld;
      },
    };
  }

  private happened(symbol: string, event: JsonObject): void {
    const { clock, notify } = this.stream.context;
    const order = eventOrder(symbol, event, clock.now());
    if (!order && event.SubStatus === 'Rejected') {
      notify(
        'notice',
        `Saxo refused to change or cancel the order ${asId(event.OrderId, 'OrderId')}, which lives on.`,
        { symbol },
      );
    }
    if (!order) return;
    const fill = eventFill(order, event);
    this.sink.order(order);
    if (fill) this.sink.fill(fill);
    if (!isFinal(order.status)) return;
    this.timers.cancel(order.id);
    if (this.finished.add(order.id).size > KEPT_FINISHED)
      this.finished.delete(this.finished.values().next().value as string);
  }

  private portfolioResource(name: string, args: JsonObject, take: (data: unknown, whole: boolean) => void): Resource {
    return {
      path: `/port/v1/${name}`,
      arguments: () => args,
      snapshot: (data) => take(data, true),
      update: (data) => take(data, false),
      stale: () => undefined,
      resumed: () => undefined,
      ended: ({ message }) =>
        this.stream.context.notify('subscription-ended', `The account's ${name} are no longer streamed. ${message}`),
    };
  }

  /** A finished order just leaves this list, whether it filled or not. Only its events tell which. */
  private orders(keys: Keys): Resource {
    const list = new KeyedRows('OrderId');
    return this.portfolioResource('orders', { ...keys, Status: 'All' }, (data, whole) => {
      if (whole) list.rows.clear();
      list.apply(rowsOf(data), (row, delta) => {
        const id = asId(row.OrderId, 'OrderId');
        if (whole || this.finished.has(id)) return;
        if (delta.__meta_deleted === true) return this.resyncIn(id, EXPLANATION_MS);
        if (!ORDER_TERMS.some((name) => name in delta)) return;
        const report = rowOrder('', row, this.stream.context.clock.now(), true);
        this.inOrder(row, (symbol) => this.sink.order({ ...report, symbol }));
      });
    });
  }

  private positions(keys: Keys): Resource {
    const list = new KeyedRows('NetPositionId');
    return this.portfolioResource('netpositions', { ...keys }, (data, whole) => {
      const touched = whole ? [...list.rows.values()] : [];
      if (whole) list.rows.clear();
      list.apply(rowsOf(data), (row) => touched.push(row));
      for (const [key, row] of new Map(touched.map((each) => [positionKey(each), each]))) {
        const report = toPosition(
          '',
          [...list.rows.values()].filter((other) => positionKey(other) === key),
          this.portfolio.stamp(),
        );
        this.inOrder(groupOf(row, 'NetPositionBase'), (symbol) => this.sink.position({ ...report, symbol }));
      }
    });
  }

  private balance(keys: Keys): Resource {
    let balance: JsonObject = {};
    return this.portfolioResource('balances', { ...keys, FieldGroups: BALANCE_GROUPS }, (data, whole) => {
      balance = merge(whole ? {} : balance, asObject(data, 'the balance'));
      this.sink.balance(toBalance(balance, this.portfolio.stamp()));
    });
  }
}
