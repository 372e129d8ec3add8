import type { BalanceReport, FillReport, OrderReport, PositionReport } from '../../model/broker';
import { toTickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import type { VenueContext } from '../../model/venue';
import { asId, asObject, optional, type JsonObject } from '../../model/wire';
import { eventFill, eventOrder, rowOrder, toBalance, toPosition, type Stamp } from './account-mappers';
import type { Accounts } from './accounts';
import type { Directory } from './directory';
import { keyOf, keyText, type InstrumentKey } from './instruments';
import { NetPositions } from './net-positions';
import { remember } from './remember';
import type { Query, Rest } from './rest';
import { groupOf } from './wire';

export const EVENTS = '/ens/v1/activities';
export const HISTORY = '/cs/v1/audit/orderactivities';
export const BALANCE_GROUPS = ['CalculateCashForTrading'];

export interface Story {
  order: OrderReport;
  fills: FillReport[];
  /** False where the events were read from a time after the order was placed, so that fills may be missing. */
  hasStart: boolean;
}

export const positionKey = (row: JsonObject): string => keyText(keyOf(groupOf(row, 'NetPositionBase')));

/** Within one millisecond Saxo's own numbering decides or, where an event lacks that, how far the order has come. */
function earlierFirst(a: OrderReport, b: OrderReport): number {
  const serial = ({ raw }: OrderReport): number => Number((raw as JsonObject).SequenceId ?? (raw as JsonObject).LogId);
  const progress = ({ status, filled }: OrderReport): number => (isFinal(status) ? Infinity : Number(filled));
  return a.time - b.time || serial(a) - serial(b) || progress(a) - progress(b) || 0;
}

/** Reads the chosen account over REST. */
export class Portfolio {
  readonly net = new NetPositions();
  private serial = 0n;
  private readonly orderSymbols = new Map<string, string>();
  private readonly unfilledAt = new Map<string, number>();

  constructor(
    private readonly rest: Rest,
    readonly accounts: Accounts,
    readonly directory: Directory,
    private readonly context: VenueContext,
  ) {}

  /** Balances and positions carry no time, so they are ordered by when we asked or heard. */
  stamp(): Stamp {
    return { time: this.context.clock.now(), sequence: ++this.serial };
  }

  /** An order keeps the symbol that it was first reported under, or a ticker change would make two orders of it. */
  async symbolOf(row: JsonObject): Promise<string> {
    const id = optional(asId, row.OrderId, 'OrderId');
    if (id === null) return this.presentSymbol(keyOf(row));
    const symbol = this.orderSymbols.get(id) ?? (await this.presentSymbol(keyOf(row)));
    remember(this.orderSymbols, id, symbol);
    return symbol;
  }

  /** A delisted instrument has no details, and must not hide its order or position. */
  private async presentSymbol(key: InstrumentKey): Promise<string> {
    try {
      return (await this.directory.byKey(key)).symbol;
    } catch (error) {
      if (['config', 'rejected'].includes(toTickwireError(error).code)) return keyText(key);
      throw error;
    }
  }

  async balances(): Promise<BalanceReport[]> {
    const stamp = this.stamp();
    return [toBalance(await this.balanceRow(), stamp)];
  }

  async balanceRow(): Promise<JsonObject> {
    const { keys } = await this.accounts.chosen();
    return asObject(
      await this.rest.get('/port/v1/balances', { ...keys, FieldGroups: BALANCE_GROUPS.join() }),
      'the balance',
    );
  }

  async positions(): Promise<PositionReport[]> {
    const stamp = this.stamp();
    const rows = await this.list('/port/v1/netpositions');
    const listed = new Set(rows.map(positionKey));
    const position = async (key: string): Promise<PositionReport> => {
      const own = rows.filter((row) => positionKey(row) === key);
      const report = toPosition('', own, stamp);
      this.net.note(key, report);
      return { ...report, symbol: await this.symbolOf(groupOf(own[0] as JsonObject, 'NetPositionBase')) };
    };
    for (const key of this.net.keys()) if (!listed.has(key)) this.net.note(key, toPosition('', [], stamp));
    return Promise.all([...listed].map(position));
  }

  /** `Status=All` lists the legs of a bracket beside their entry, and not only inside it. */
  async openOrders(only?: { OrderId: string }): Promise<OrderReport[]> {
    const askedAt = this.rest.time.nowOrOurs();
    const rows = await this.list('/port/v1/orders', { Status: 'All', ...only });
    const orders = await Promise.all(
      rows.map(async (row) => rowOrder(await this.symbolOf(row), row, this.rest.time.nowOrOurs())),
    );
    for (const { id, status, filled } of orders)
      if (status === 'open' && Number(filled) === 0) remember(this.unfilledAt, id, askedAt);
    return orders;
  }

  /** When the open list last showed that order with nothing filled, on Saxo's clock. */
  listedUnfilledAt(id: string): number {
    return this.unfilledAt.get(id) ?? -Infinity;
  }

  /** Each order as its events leave it. */
  async stories(path: string, query: Query): Promise<Story[]> {
    const { id } = await this.accounts.chosen();
    const events = (await this.list(path, query)).filter(
      ({ AccountId = id, ActivityType = 'Orders' }) => AccountId === id && ActivityType === 'Orders',
    );
    const reports = await Promise.all(
      events.map(async (event) => eventOrder(await this.symbolOf(event), event, this.rest.time.nowOrOurs())),
    );
    const stories = new Map<string, Story>();
    for (const order of reports.filter((report) => report !== null).sort(earlierFirst)) {
      const isPlacing = (order.raw as JsonObject).Status === 'Placed';
      const { order: before, fills = [], hasStart = isPlacing } = stories.get(order.id) ?? {};
      const fill = eventFill(order, order.raw as JsonObject, before && (before.filled ?? '0'));
      const kept = {
        wireId: order.wireId ?? before?.wireId ?? null,
        filled: order.filled ?? (order.status === 'filled' ? null : (before?.filled ?? null)),
        // A cancel does not repeat the price of what had filled.
        averagePrice: order.averagePrice ?? (fill || order.status === 'filled' ? null : (before?.averagePrice ?? null)),
      };
      stories.set(order.id, {
        order: before && isFinal(before.status) ? before : { ...order, ...kept },
        fills: fill ? [...fills, fill] : fills,
        hasStart,
      });
    }
    return [...stories.values()];
  }

  async list(path: string, query: Query = {}): Promise<JsonObject[]> {
    return this.rest.list(path, { ...(await this.accounts.chosen()).keys, ...query });
  }
}
