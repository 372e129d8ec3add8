import { each, Unmapped, type FramePart, type Mapped, type Received, type TrafficReader } from '../../model/replay';
import { asObject, asObjects, asString, isObject, parseJson, WireError, type JsonObject } from '../../model/wire';
import { eventFill, eventOrder, rowOrder, toBalance, toPosition } from './account-mappers';
import { faultsIn, namesAnOrder } from './errors';
import { readInstrument } from './instruments';
import { toCandle, toQuote } from './market-mappers';
import { KeyedRows, merge } from './merge';
import { compileSchema, type Decoder } from './protobuf';
import { readSchedule } from './schedule';
import { groupOf, JSON_FORMAT, readEnvelopes, rowsOf, unwrapped } from './wire';

/** Takes a snapshot or a reply, and then any updates of it. */
type Follower = (data: unknown, now: number) => Mapped[];

const CONTROL = /^_(heartbeat|connectionheartbeat|resetsubscriptions|reconnect|disconnect)$/i;
const ORDER_CALL = /\/trade\/v2\/orders(?!\/precheck)/;

export function unpack(frame: Buffer): FramePart[] {
  const parts: FramePart[] = [];
  readEnvelopes(frame, ({ referenceId, payload, format }) =>
    parts.push({ name: referenceId, data: payload, opaque: format !== JSON_FORMAT }),
  );
  return parts;
}

/** A row that an update has deleted is not mapped: its end comes as an activity. */
function followRows(kind: string, key: string, map: (row: JsonObject, now: number) => unknown): Follower {
  const held = new KeyedRows(key);
  return (data, now) => {
    const changed: JsonObject[] = [];
    const rows = isObject(data) && key in data ? [data] : rowsOf(data);
    held.apply(rows, (row, delta) => delta.__meta_deleted !== true && changed.push(row));
    return each(kind, changed, (row) => map(row, now));
  };
}

function followObject(kind: string, map: (state: JsonObject, now: number) => unknown): Follower {
  const state: JsonObject = {};
  return (data, now) => [[kind, map(merge(state, asObject(data, `a ${kind}`)), now)]];
}

class Reader implements TrafficReader {
  private readonly subscriptions = new Map<string, { path: string; follow?: Follower; decode?: Decoder }>();
  private readonly symbols = new Map<unknown, string>();
  /** Updates can overtake the reply that brings their snapshot. */
  private readonly early = new Map<string, Received[]>();

  received(entry: Received): Mapped[] {
    const { http, part, data } = entry;
    if (http) return this.reply(entry, http);
    if (part === undefined) throw new WireError('a frame that holds no whole envelope');
    if (CONTROL.test(part)) return [['notice', { name: part, content: data.length > 0 ? parseJson(data) : null }]];
    if (part.startsWith('_')) throw new WireError(`the control message ${part} is not known`);
    return this.update(part.toLowerCase(), entry);
  }

  private update(reference: string, entry: Received): Mapped[] {
    const subscription = this.subscriptions.get(reference);
    if (!subscription) {
      this.early.set(reference, [...(this.early.get(reference) ?? []), entry]);
      throw new Unmapped('Its snapshot has not come. If it does, this is read with it.');
    }
    const { path, follow, decode } = subscription;
    if (!follow) throw new Unmapped(`The replay does not map ${path}.`);
    if (entry.opaque && !decode) throw new WireError('a protobuf update has no schema');
    return follow(unwrapped(entry.opaque ? decode?.(entry.data) : parseJson(entry.data)), entry.time);
  }

  private reply({ data, time }: Received, { method, path, query, status }: NonNullable<Received['http']>): Mapped[] {
    if (data.length === 0) return [[status < 300 ? 'confirmation' : 'refusal', { status }]];
    const body = parseJson(data);
    const faults = faultsIn(body);
    if (status >= 300 || faults.length > 0) return [['refusal', { status, faults }]];
    if (ORDER_CALL.test(path)) {
      if (method === 'POST' && !namesAnOrder(body)) throw new WireError('the reply names no order');
      return [['confirmation', body]];
    }
    const follow = this.followerOf(path, query);
    if (method === 'POST' && path.endsWith('/subscriptions')) {
      const { ReferenceId, Snapshot, Schema } = asObject(body, 'a subscription');
      const reference = asString(ReferenceId, 'ReferenceId').toLowerCase();
      const decode = typeof Schema === 'string' ? compileSchema(Schema) : undefined;
      const early = this.early.get(reference) ?? [];
      this.early.delete(reference);
      this.subscriptions.set(reference, { path, follow, decode });
      if (follow) return [...follow(Snapshot ?? [], time), ...early.flatMap((entry) => this.update(reference, entry))];
    } else if (follow) return follow(body, time);
    throw new Unmapped(`The replay does not map ${path}.`);
  }

  private followerOf(path: string, query: URLSearchParams): Follower | undefined {
    const symbolOf = ({ Uic }: JsonObject): string => this.symbols.get(Uic) ?? `Uic ${String(Uic)}`;
    const quote = (row: JsonObject, now: number): unknown => toQuote(symbolOf(row), row, now);
    if (path.includes('/infoprices')) return followRows('quote', 'Uic', quote);
    if (path.includes('/trade/v1/prices')) return followObject('quote', quote);
    if (path.includes('/balances')) return followObject('balance', (balance, time) => toBalance(balance, { time }));
    if (path.includes('/port/v1/orders'))
      return followRows('order', 'OrderId', (row, now) => rowOrder(symbolOf(row), row, now));
    if (path.includes('/netpositions')) {
      return followRows('position', 'NetPositionId', (row, time) =>
        toPosition(symbolOf(groupOf(row, 'NetPositionBase')), [row], { time }),
      );
    }
    if (path.includes('/charts')) {
      // The reply of a subscription does not repeat what was asked.
      const symbol = this.symbols.get(Number(query.get('Uic'))) ?? '?';
      const interval = `${query.get('Horizon') ?? '?'}m`;
      return followRows('candle', 'Time', (bar) => toCandle(symbol, interval, bar, false, 0));
    }
    if (path.includes('/instruments/details')) return (data) => this.instruments(data);
    if (path.includes('/tradingschedule/')) return (data) => [['schedule', readSchedule(data)]];
    if (!path.endsWith('activities') && !path.includes('/activities/')) return undefined;
    return (data, now) =>
      rowsOf(data).flatMap((event): Mapped[] => {
        const order = eventOrder(symbolOf(event), event, now);
        if (order) return [['order', order], ...each('fill', [event], () => eventFill(order, event))];
        if (!isKnownStatus(event)) throw new WireError(`the status ${String(event.Status)} is not known`);
        return [['notice', { id: event.OrderId, status: event.Status, subStatus: event.SubStatus }]];
      });
  }

  private instruments(data: unknown): Mapped[] {
    const rows = isObject(data) && 'Data' in data ? rowsOf(data) : asObjects([data], 'the details');
    return each('instrument', rows, (details) => {
      const symbol = asString(details.Symbol, 'Symbol');
      this.symbols.set(details.Uic, symbol);
      return readInstrument(symbol, details);
    });
  }
}

/** The mapper also gives nothing for a change that is only asked for, or was refused. */
function isKnownStatus(event: JsonObject): boolean {
  return eventOrder('', { ...event, SubStatus: 'Confirmed' }, 0) !== null;
}

export const reader = (): TrafficReader => new Reader();
