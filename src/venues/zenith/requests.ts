/** An order call's `Success` is an acknowledgement. What becomes of it afterwards shows only in its request. */
import type { AccountSink, OrderReport } from '../../model/broker';
import { excerpt, TickwireError, toTickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import { asId, asObject, isObject, type JsonObject } from '../../model/wire';
import { toOrder } from './account-mappers';
import { keepNewest } from './order-ids';
import type { Portfolio } from './portfolio';
import { asTime } from './wire';

const KEPT_REQUESTS = 5000;
const CLOCK_MARGIN_MS = 10_000;

/** The sources have two lists of request statuses. Both have `Rejected`. */
const isRejected = ({ Status }: JsonObject): boolean => /reject/i.test(String(Status));
const isHeld = ({ Status }: JsonObject): boolean => /authori[sz]|queued/i.test(String(Status));

/** The order of a placement that has not reached the market. */
function unplacedOrder(request: JsonObject, now: number): OrderReport {
  const order = toOrder({ ...request, ID: request.OrderID }, [], now);
  return { ...order, status: isRejected(request) ? 'rejected' : 'pending', raw: request };
}

/** The placement requests among audit records. A server may keep its log to itself. */
export async function auditedPlacements(portfolio: Portfolio, filter: JsonObject): Promise<JsonObject[]> {
  const records = await portfolio.query('QueryOrderAudit', filter).catch(refusedAsEmpty);
  return records
    .flatMap(({ Request, OrderID }): JsonObject[] => (isObject(Request) ? [{ OrderID, ...Request }] : []))
    .filter(({ Type = 'Place' }) => Type === 'Place');
}

/** The orders that changed since then, each in its latest version. The records come in no order. */
export async function auditedOrders(portfolio: Portfolio, since: number): Promise<OrderReport[]> {
  const FromDate = new Date(since).toISOString();
  const records = await portfolio.query('QueryOrderAudit', { FromDate }).catch(refusedAsEmpty);
  const rows = records.map(({ Order }) => Order).filter(isObject);
  await portfolio.learnStatuses(rows);
  const progress = ({ status, filled }: OrderReport): number => (isFinal(status) ? Infinity : Number(filled));
  const versions = rows
    .map((row) => portfolio.report(row))
    .sort((a, b) => a.time - b.time || progress(a) - progress(b) || 0);
  return [...new Map(versions.map((order) => [order.id, order])).values()];
}

function refusedAsEmpty(error: unknown): JsonObject[] {
  if (toTickwireError(error).code !== 'rejected') throw error;
  return [];
}

/** Finds an order that is not listed under that id: it may still be held, or have been refused or given a new id. */
export async function traceOrder(portfolio: Portfolio, OrderID: string): Promise<OrderReport | null> {
  const isOwn = (request: JsonObject): boolean => request.OrderID === OrderID && request.Type === 'Place';
  const pending = (await portfolio.query('QueryRequests', { OrderID }, 'Request').catch(refusedAsEmpty)).find(isOwn);
  if (pending) return unplacedOrder(pending, portfolio.client.reportTime());

  const first = (await auditedPlacements(portfolio, { OrderID })).find(isOwn);
  if (first?.CreatedDate === undefined) return null;
  const FromDate = new Date(asTime(first.CreatedDate, 'CreatedDate') - CLOCK_MARGIN_MS).toISOString();
  const versions = (await auditedPlacements(portfolio, { FromDate })).filter(({ ID }) => ID === first.ID);
  const renamed = versions.find((version) => version.OrderID !== OrderID);
  if (renamed) {
    portfolio.ids.changed(OrderID, asId(renamed.OrderID, 'OrderID'));
    return (await portfolio.orders(OrderID))[0] ?? null;
  }
  const refusal = versions.find(isRejected);
  return refusal ? unplacedOrder(refusal, portfolio.client.reportTime()) : null;
}

/** Follows the `Requests` topic. */
export class Requests {
  /** By the request's own id. They outlast a reset, whose snapshot may show a new order id. */
  private readonly placements = new Map<string, { orderId: string; held: boolean }>();

  constructor(
    private readonly portfolio: Portfolio,
    private readonly sink: AccountSink,
  ) {}

  /** An order of that id, if it is new, may be a held one whose request has yet to say so. */
  mayRename(orderId: string): boolean {
    const placements = [...this.placements.values()];
    return placements.some(({ held }) => held) && placements.every((placement) => placement.orderId !== orderId);
  }

  /** Returns the new id where the change gives an order one. */
  take({ O, Request }: JsonObject): string | undefined {
    if (O === 'C') {
      for (const placement of this.placements.values()) placement.held = false;
      return undefined;
    }
    const request = asObject(Request, 'Request');
    const id = asId(request.ID, 'ID');
    const before = this.placements.get(id);
    if (O === 'R') this.placements.delete(id);
    // A removal may have nothing but its key.
    if (request.OrderID === undefined) return undefined;

    const orderId = asId(request.OrderID, 'OrderID');
    if (O !== 'R' && request.Type === 'Place') {
      const held = isHeld(request) || before?.held === true;
      keepNewest(this.placements, id, { orderId, held }, KEPT_REQUESTS);
    }
    if (isRejected(request) && isObject(request.Details)) this.refused(request);
    if (!before || before.orderId === orderId) return undefined;
    this.portfolio.ids.changed(before.orderId, orderId);
    return orderId;
  }

  private refused(request: JsonObject): void {
    const order = unplacedOrder(request, this.portfolio.client.reportTime());
    if (request.Type === 'Place') return this.sink.order(order);
    const change = request.Type === 'Amend' ? 'amendment' : 'cancel';
    const words = excerpt(String(request.Status), 60);
    const message = `Zenith acknowledged the ${change} and then refused it: ${words}. It gives no reason.`;
    const error = new TickwireError('rejected', message, { venueCode: words, venueMessage: words });
    this.sink.changeRefused(order.symbol, order.id, error);
  }
}
