import type { AccountSink } from '../../model/broker';
import type { Release } from '../../model/clock';
import { toTickwireError, type TickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import { Timers } from '../../model/timers';
import { asId, asObject, optional, type JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/keep-trying';
import { eventFill, eventOrder, rowOrder, toBalance, toPosition } from './account-mappers';
import type { Keys } from './accounts';
import { refusalIn } from './errors';
import { FeedOutages } from './feed-outages';
import { keyOf } from './instruments';
import { KeyedRows, merge } from './merge';
import { BALANCE_GROUPS, EVENTS, positionKey, type Portfolio } from './portfolio';
import type { Resource } from './resource';
import type { Stream } from './stream';
import type { Subscription } from './subscription';
import { groupOf, rowsOf } from './wire';

/** The event that says why an order has left the list normally comes within this time. */
const EXPLANATION_MS = 3000;
/** A cancel's event does not say what had filled, so a fill's event that it has overtaken gets this long to come. */
const LATE_FILL_MS = 100;
const RESYNC_MS = 5000;
const POLLED_RESYNC_MS = 20_000;
/** A pause is told only by the next heartbeat, and events can be listed late. */
const POLL_OVERLAP_MS = 120_000;
const ORDER_EVENTS = 'order events';
const KEPT_IDS = 2000;
const MAX_QUEUED = 20_000;
const ORDER_TERMS = ['Amount', 'FilledAmount', 'Price', 'StopLimitPrice', 'Duration', 'Status'];

function keep(ids: Set<string>, id: string): void {
  if (ids.add(id).size > KEPT_IDS) ids.delete(ids.values().next().value as string);
}

/** The account's events: orders and fills from ENS, and the portfolio's three subscriptions. */
export class AccountFeed {
  private readonly subscriptions: Subscription[] = [];
  private readonly timers: Timers<string>;
  private readonly cancelStart: Release;
  private readonly finished = new Set<string>();
  private readonly taken = new Set<string>();
  private readonly outages: FeedOutages;
  private accountId = '';
  /** Both on Saxo's clock. */
  private startedAt = 0;
  private polledUpTo = 0;
  private polling = false;
  private queue: Promise<void> = Promise.resolve();
  private queued = 0;
  private sequenceId: string | undefined;
  private online = false;
  /** Whole lists move the position from the old symbol to the new. */
  private readonly renamed = (): void => this.resyncIn('renamed', 0);

  constructor(
    private readonly stream: Stream,
    private readonly portfolio: Portfolio,
    private readonly sink: AccountSink,
  ) {
    const { clock } = stream.context;
    this.timers = new Timers(clock);
    this.outages = new FeedOutages(stream.context, () => this.poll());
    portfolio.directory.onRenamed.add(this.renamed);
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
    this.portfolio.directory.onRenamed.delete(this.renamed);
    this.timers.clear();
    this.outages.close();
    for (const subscription of this.subscriptions) subscription.close();
  }

  private start(accountId: string, keys: Keys): void {
    this.accountId = accountId;
    this.startedAt = this.stream.rest.time.nowOrOurs();
    const resources = [this.activities(keys), this.orders(keys), this.positions(keys), this.balance(keys)];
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

  private goOnline(): void {
    this.online = true;
    this.sink.online();
  }

  private goOffline(error: TickwireError): void {
    this.online = false;
    this.sink.offline(error);
  }

  private activities(keys: Keys): Resource {
    const flowing = (): void => {
      this.outages.ended(ORDER_EVENTS);
      this.timers.cancel('poll');
      this.goOnline();
    };
    const halted = (error: TickwireError): void => {
      if (!this.outages.has(ORDER_EVENTS)) this.polledUpTo = this.stream.rest.time.nowOrOurs();
      this.outages.began(ORDER_EVENTS, error);
    };
    return {
      path: EVENTS,
      arguments: () => ({ ...keys, Activities: ['Orders'], SequenceId: this.sequenceId }),
      snapshot: (events) => {
        this.take(events);
        flowing();
      },
      update: (events) => this.take(events),
      // A reset is mended at once, and is no outage. Polling needs no socket.
      stale: (error, reason) =>
        reason === undefined && !this.outages.has(ORDER_EVENTS) ? this.goOffline(error) : undefined,
      resumed: flowing,
      halted,
      ended: (error) => {
        const tooOld = error.cause.httpStatus === 400 && this.sequenceId !== undefined;
        this.sequenceId = undefined;
        if (tooOld) return 'now';
        halted(error);
        return 'later';
      },
    };
  }

  /** Replays and polls bring events again. */
  private take(events: unknown): void {
    for (const event of rowsOf(events ?? [])) {
      const sequenceId = optional(asId, event.SequenceId, 'SequenceId');
      if (sequenceId !== null) {
        if (this.taken.has(sequenceId)) continue;
        keep(this.taken, sequenceId);
        this.sequenceId = sequenceId;
      }
      if (event.ActivityType === 'Orders' && (event.AccountId ?? this.accountId) === this.accountId)
        this.inOrder(event, (symbol) => this.happened(symbol, event));
    }
  }

  /** Events are asked for. A reconciliation makes up for the other feeds, and for events that cannot be had that way. */
  private poll(): void {
    const eventsAreOut = this.outages.has(ORDER_EVENTS);
    if (this.outages.count > Number(eventsAreOut)) this.resyncIn('poll', POLLED_RESYNC_MS);
    if (!eventsAreOut || this.polling) return;
    this.polling = true;
    void this.pollEvents()
      .catch((error: unknown) => {
        if (!this.outages.has(ORDER_EVENTS)) return;
        if (this.online) this.resyncIn('poll', POLLED_RESYNC_MS);
        else this.sink.offline(toTickwireError(error));
      })
      .finally(() => (this.polling = false));
  }

  private async pollEvents(): Promise<void> {
    const now = this.stream.rest.time.nowOrOurs();
    const FromDateTime = new Date(Math.max(this.startedAt, this.polledUpTo - POLL_OVERLAP_MS)).toISOString();
    const events = await this.portfolio.list(EVENTS, { Activities: 'Orders', FromDateTime });
    if (!this.outages.has(ORDER_EVENTS)) return;
    this.polledUpTo = now;
    this.take(events);
    if (!this.online) this.goOnline();
  }

  private happened(symbol: string, event: JsonObject): void {
    const order = eventOrder(symbol, event, this.stream.rest.time.nowOrOurs());
    if (!order && event.SubStatus === 'Rejected')
      this.sink.changeRefused(symbol, asId(event.OrderId, 'OrderId'), refusalIn(event));
    if (!order) return;
    // A cancel is all that Saxo tells of a ticker change.
    const mayBeCorporateAction = order.status === 'cancelled' && event.AssetType !== 'FxSpot';
    if (mayBeCorporateAction || order.status === 'rejected') this.portfolio.directory.doubt(keyOf(event));
    const fill = eventFill(order, event);
    const hidesFills = (order.status === 'cancelled' || order.status === 'expired') && order.filled === null;
    if (hidesFills) this.timers.set(`end of ${order.id}`, LATE_FILL_MS, () => this.sink.order(order));
    else this.sink.order(order);
    if (fill) this.sink.fill(fill);
    if (!isFinal(order.status)) return;
    this.timers.cancel(order.id);
    keep(this.finished, order.id);
  }

  private portfolioResource(name: string, args: JsonObject, take: (data: unknown, whole: boolean) => void): Resource {
    const feed = name === 'netpositions' ? 'positions' : name;
    return {
      path: `/port/v1/${name}`,
      arguments: () => args,
      snapshot: (data) => {
        take(data, true);
        this.outages.ended(feed);
      },
      update: (data) => take(data, false),
      stale: () => undefined,
      resumed: () => this.outages.ended(feed),
      halted: (error) => this.outages.began(feed, error),
      ended: (error) => {
        this.outages.began(feed, error);
        return 'later';
      },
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
        const report = rowOrder('', row, this.stream.rest.time.nowOrOurs(), true);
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
        this.portfolio.net.note(key, report);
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
