import type { Clock } from '../../model/clock';
import type { JsonObject } from '../../model/wire';
import { averagePrice, isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, OrderEvent } from '../exchange/types';
import { Refused, stamp } from './gateway';
import { eventOf } from './order-rows';
import type { Reference } from './reference';
import type { Relations } from './relations';
import type { Source } from './subscriptions';

const KEPT_EVENTS = 20_000;
const STATUSES = { new: 'Placed', amended: 'Changed', cancelled: 'Cancelled', expired: 'Expired' };

export interface Activity {
  sequence: number;
  time: number;
  order: ExchangeOrder;
  fields: JsonObject;
  /** It shows in the history, and ENS never tells of it. */
  historyOnly: boolean;
}

/** The simulated account's history outlives a front, as its orders do. */
const histories = new WeakMap<Exchange, Activity[]>();

export function historyOf(exchange: Exchange): Activity[] {
  const history = histories.get(exchange) ?? [];
  histories.set(exchange, history);
  return history;
}

export function ensEvents(activities: readonly Activity[]): JsonObject[] {
  return activities
    .filter(({ historyOnly }) => !historyOnly)
    .map(({ sequence, fields }) => ({ ActivityType: 'Orders', SequenceId: String(sequence), ...fields }));
}

/** What has happened to the account's orders: the source of ENS and of the history. */
export class Activities {
  /** ENS no longer holds events up to this one. */
  forgottenThrough = 0;
  onAdded: () => void = () => undefined;
  readonly all: Activity[];

  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly relations: Relations,
    private readonly clock: Clock,
  ) {
    this.all = historyOf(exchange);
  }

  get lastSequence(): number {
    return this.all.at(-1)?.sequence ?? this.forgottenThrough;
  }

  forget(): void {
    this.forgottenThrough = this.lastSequence;
    this.all.length = 0;
  }

  /** `happening` has the `Status`, the `SubStatus` and any fill. */
  add(order: ExchangeOrder, happening: JsonObject, historyOnly = false): void {
    const time = this.clock.now();
    const terms = eventOf(order, this.reference.of(order.symbol), this.relations.of(order));
    const fields = { ActivityTime: stamp(time), ...terms, ...happening };
    this.all.push({ sequence: (this.lastSequence || 800_000) + 3, time, order, fields, historyOnly });
    if (this.all.length > 2 * KEPT_EVENTS)
      this.forgottenThrough = this.all.splice(0, KEPT_EVENTS).at(-1)?.sequence ?? 0;
    if (!this.exchange.orders.has(order.id)) this.exchange.emit('offBook');
    this.onAdded();
  }

  record({ change, order, fill }: OrderEvent): void {
    if (change === 'triggered') return;
    if (change === 'fill') {
      return this.add(order, {
        Status: order.status === 'filled' ? 'FinalFill' : 'Fill',
        SubStatus: 'Confirmed',
        FillAmount: Number(fill?.quantity),
        ExecutionPrice: Number(fill?.price),
        FilledAmount: +order.filled,
        AveragePrice: Number(averagePrice(order)),
      });
    }
    const Status = change === 'new' && order.notes?.waited ? 'Changed' : STATUSES[change];
    if (Status === 'Placed' || Status === 'Cancelled') this.add(order, { Status, SubStatus: 'Requested' });
    this.add(order, { Status, SubStatus: 'Confirmed' });
    const survivor = isLive(order) || order.lostToSibling ? undefined : this.exchange.sibling(order.id);
    if (survivor && isLive(survivor)) this.add(survivor, { Status: 'Changed', SubStatus: 'Confirmed' });
  }

  /** A replay starts with the event that was named. */
  source(from: unknown, own: boolean): Source {
    let sent = from === undefined ? this.lastSequence : Number(from) - 1;
    if (from !== undefined && sent < this.forgottenThrough)
      throw new Refused(400, { ErrorCode: 'SequenceIdUnavailable' });
    const poll = (): unknown => {
      const fresh = ensEvents(this.all.slice(this.all.findLastIndex(({ sequence }) => sequence <= sent) + 1));
      sent = this.lastSequence;
      return own && fresh.length > 0 ? fresh : undefined;
    };
    return { snapshot: { Data: [] }, poll };
  }
}
