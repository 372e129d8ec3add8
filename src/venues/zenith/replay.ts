import { each, Unmapped, type Mapped, type Received, type TrafficReader } from '../../model/replay';
import {
  asId,
  asNumber,
  asObject,
  asObjects,
  asString,
  isObject,
  optional,
  parseJson,
  WireError,
  type JsonObject,
} from '../../model/wire';
import { BalanceRows, toFill, toOrder, toPosition } from './account-mappers';
import { errorTexts } from './errors';
import { readInstrument } from './instruments';
import { lifetimeOf } from './login';
import { toCandle, toQuote, toTrade } from './market-mappers';
import { rowsOf, sideOf } from './wire';

/** Tables that are kept as they come. */
const TABLES = /^(Query)?(Accounts|Markets|TradingMarkets|TradingStates|TickTables|Requests)$/;

/** A change of a book has only the fields that differ. */
function readLevel(row: JsonObject, size: string): JsonObject {
  const side = sideOf(row.Side);
  if (side === null && row.Side !== undefined) throw new WireError('a level has no side');
  const price = optional(asNumber, row.Price, 'Price');
  return { id: asId(row.ID, 'ID'), side, price, size: optional(asNumber, row[size], size) };
}

class Reader implements TrafficReader {
  private readonly requests = new Map<unknown, JsonObject>();
  private readonly securities = new Map<string, JsonObject>();
  private readonly balances = new BalanceRows();
  private statuses: JsonObject[] = [];

  sent(_where: string, { TransactionID, Data }: JsonObject): void {
    this.requests.set(TransactionID, isObject(Data) ? Data : {});
  }

  received({ data, time, http }: Received): Mapped[] {
    if (http) throw new Unmapped('The replay does not map the replies of the login server.');
    const { Topic, Action, Data, TransactionID } = asObject(parseJson(data), 'a frame');
    if (Action === 'Error') return [['refusal', errorTexts(Data ?? 'Error')]];
    const topic = asString(Topic, 'Topic');
    if (Action === 'Sub' || Action === 'Unsub') return [['confirmation', `${Action} ${topic}`]];
    const [name = '', subject = ''] = topic.split('!');
    const asked = TransactionID === undefined ? undefined : this.requests.get(TransactionID);
    const mapped = this.market(name, subject, Data, asked ?? {}, time) ?? this.trading(name, Data, time);
    if (mapped) return mapped;
    if (TABLES.test(name)) return [['table', { name, rows: rowsOf(Data).length }]];
    if (TransactionID === undefined) throw new WireError(`the topic ${name} is not known`);
    throw new Unmapped(`The replay does not map ${name}.`);
  }

  private market(name: string, symbol: string, data: unknown, asked: JsonObject, now: number): Mapped[] | undefined {
    switch (name) {
      case 'QuerySecurity':
        return each('instrument', data ? [data] : [], (row) =>
          readInstrument({ ...asked, ...asObject(row, 'the security') }, []),
        );
      case 'Security': {
        const security = { ...this.securities.get(symbol), ...asObject(data, 'Data') };
        const quote = toQuote(symbol, security, now);
        this.securities.set(symbol, security);
        return [['quote', quote]];
      }
      case 'Trades':
        return each('trade', rowsOf(data, 'Trade'), (trade) => toTrade(symbol, trade, now));
      case 'Levels':
        return each('level', rowsOf(data, 'Level'), (row) => readLevel(row, 'Volume'));
      case 'Depth':
        return each('level', rowsOf(data, 'Order'), (row) => readLevel(row, 'Quantity'));
      case 'QueryChartHistory': {
        const charted = `${String(asked.Code)}.${String(asked.Market)}`;
        return each('candle', rowsOf(data), (bar) => toCandle(charted, String(asked.Period), bar, now));
      }
      default:
        return undefined;
    }
  }

  private trading(name: string, data: unknown, time: number): Mapped[] | undefined {
    const orders = (rows: JsonObject[]): Mapped[] => each('order', rows, (row) => toOrder(row, this.statuses, time));
    switch (name.replace(/^Query/, '')) {
      case 'AuthToken':
      case 'Identify': {
        const reply = asObject(data, 'Data');
        if (reply.Result !== 'Success') return [['refusal', reply.Result]];
        return [['login', { scopes: reply.Scope, lastsMs: lifetimeOf(reply, time) }]];
      }
      case 'OrderStatuses':
        this.statuses = rowsOf(data);
        return [['table', { name, rows: this.statuses.length }]];
      case 'PlaceOrder':
      case 'AmendOrder':
      case 'CancelOrder': {
        const { Result, Errors, Order } = asObject(data, 'Data');
        if (asString(Result, 'Result') !== 'Success') return [['refusal', { Result, Errors }]];
        return Order ? orders([asObject(Order, 'Order')]) : [['confirmation', name]];
      }
      case 'Orders':
        // A removal has nothing but its key.
        return orders(rowsOf(rowsOf(data).filter(isKept), 'Order'));
      case 'OrderAudit':
        return orders(rowsOf(data).flatMap(({ Order }) => (isObject(Order) ? [Order] : [])));
      case 'Transactions':
        return each('fill', rowsOf(rowsOf(data).filter(isKept), 'Transaction'), (row) => toFill(row, undefined, time));
      case 'Holdings':
        return rowsOf(data).flatMap((change) =>
          each('position', rowsOf([change], 'Holding'), (row) => toPosition(row, !isKept(change), { time })),
        );
      case 'Balances':
        return each('balance', this.balances.apply(asObjects(data ?? [], 'Data')), (asset) =>
          this.balances.report(asset, { time }),
        );
      default:
        return undefined;
    }
  }
}

const isKept = ({ O }: JsonObject): boolean => O !== 'R';

export const reader = (): TrafficReader => new Reader();
