import { randomUUID } from 'node:crypto';
import { big } from '../../model/decimal';
import { isObject, type JsonObject } from '../../model/wire';
import type { HttpCall } from '../server';
import { accessProblem, type ApiKey } from './access';
import type { AccountFunds } from './funds';
import type { OrderDesk } from './order-desk';
import { oneOf, readOrderRequest } from './order-request';
import { restOrder } from './order-shapes';
import type { PositionExits } from './position-exits';
import { transactionLog } from './transaction-log';
import { CallError, contracts, encode, malformed, money, type Stage, type Unit } from './wire';

function readBody({ body, headers }: HttpCall): JsonObject | null {
  if (headers['content-type'] !== 'application/json') malformed('Content-Type must be application/json');
  if (body === '') return null;
  let parsed: unknown;
  try {
    parsed = JSON.parse(body);
  } catch {
    malformed('The body is not JSON');
  }
  if (!isObject(parsed) || Object.keys(parsed).length === 0) malformed('The body must be an object with fields');
  if (Object.values(parsed).some((value) => value === '' || (typeof value === 'object' && value !== null))) {
    malformed('The body holds a nested or empty value');
  }
  return parsed;
}

function unlisted(): never {
  throw new CallError(400, 'Invalid symbol');
}

/** What a call answers that was taken and then came to nothing. */
function receiptFor(path: string): JsonObject {
  if (path === '/orders') return { orderId: randomUUID() };
  if (path === '/orders/cancel-all') return { cancelledOrderIds: [] };
  return path.endsWith('/cancel') ? { success: true } : {};
}

/** The REST side. */
export class Rest {
  constructor(
    private readonly stage: Stage,
    private readonly key: ApiKey,
    private readonly desk: OrderDesk,
    private readonly funds: AccountFunds,
    private readonly exits: PositionExits,
  ) {}

  serve(call: HttpCall): void {
    const { inject, switches } = this.stage;
    const { prefix } = switches;
    try {
      if (!call.target.startsWith(`${prefix}/`)) throw new CallError(404, `Paths start with ${prefix}`, true);
      const body = readBody(call);
      if (inject.keyRevoked) throw new CallError(401, 'API key is invalid');
      const problem = accessProblem(this.key, call, body);
      if (problem !== null) throw new CallError(401, problem, true);
      if (inject.throttledCalls > 0) {
        inject.throttledCalls--;
        throw new CallError(429, 'Too many requests');
      }
      const path = call.url.pathname.slice(prefix.length);
      if (call.method === 'GET') this.succeed(call, this.read(path, call.url.searchParams));
      else this.act(call, path, this.action(call.method, path, body));
    } catch (error) {
      this.refuse(call, error);
    }
  }

  private action(method: string, path: string, body: JsonObject | null): () => JsonObject {
    if (method !== 'POST') throw new CallError(405, 'Method not allowed', true);
    if (path === '/orders') {
      const request = readOrderRequest(body ?? {}, this.stage);
      return () => ({ orderId: this.desk.place(request) });
    }
    if (path === '/positions/set-tp-sl') return () => this.exits.set(body ?? {});
    if (body !== null) malformed('This call takes no body');
    if (path === '/orders/cancel-all') return () => ({ cancelledOrderIds: this.desk.cancelAll() });
    const id = /^\/orders\/([^/]+)\/cancel$/.exec(path)?.[1];
    if (id === undefined) throw new CallError(404, 'No such endpoint', true);
    return () => {
      this.desk.cancel(id);
      return { success: true };
    };
  }

  private act(call: HttpCall, path: string, run: () => JsonObject): void {
    const { faults, inject } = this.stage;
    faults.runOrderCall({
      execute: () => {
        try {
          const data = run();
          const reply = (): void => this.succeed(call, data);
          return inject.replyDelayMs > 0 ? () => faults.later(inject.replyDelayMs, reply) : reply;
        } catch (error) {
          return () => this.refuse(call, error);
        }
      },
      breakConnection: () => call.breakConnection(),
      answerServerError: () => this.refuse(call, new CallError(500, 'Internal server error')),
      // Roxom has no code for an unknown outcome; a gateway's time-out is the nearest thing.
      answerUnknown: () => this.refuse(call, new CallError(504, 'Gateway timeout')),
      answerRefusal: (words) => this.refuse(call, new CallError(400, words)),
      answerReceived: () => this.succeed(call, receiptFor(path)),
    });
  }

  private read(path: string, query: URLSearchParams): JsonObject | JsonObject[] {
    const { exchange, faults, switches, inject } = this.stage;
    const unit = (fallback: Unit): Unit => oneOf(query.get('unit'), 'unit', ['btc', 'sats'], fallback);
    if (path === '/market/instruments' && switches.instrumentList) {
      // The old page's figures contradict real orders, and so do these.
      const old = { quoteAsset: 'BTC', status: 'active', tickSize: 0.01, min_order_size: 1000 };
      if (switches.shapes === 'older') return [...exchange.listings.keys()].map((symbol) => ({ symbol, ...old }));
      const shared = { instrumentType: 'perpetual', btcUnit: unit('btc') };
      const statusOf = (symbol: string): string =>
        inject.halted.has(symbol) || exchange.listings.get(symbol)?.cancelOnly ? 'halted' : 'active';
      const symbols = [...exchange.listings.keys()];
      return { instruments: symbols.map((symbol) => ({ symbol, ...shared, status: statusOf(symbol) })) };
    }
    if (path === '/orderbook/snapshot') return this.book(this.symbolIn(query), unit('btc'), query.get('levels'));

    if (faults.failQueries) throw new CallError(503, 'Service unavailable');
    if (path === '/accounts/balance') return this.funds.restBalances(unit('sats'));
    if (path === '/accounts/transaction-log') return transactionLog(this.stage, query, unit('sats'));
    if (path === '/positions') return { positions: this.positions(this.symbolIn(query), unit('sats')) };
    if (path === '/orders') return { orders: this.orders(query, unit('btc')) };
    const id = /^\/orders\/([^/]+)$/.exec(path)?.[1];
    if (id === undefined || !switches.orderById) throw new CallError(404, 'No such endpoint');
    const found = this.desk.find(id);
    if (!found || !faults.visibleToQueries(found.order)) throw new CallError(404, 'Order not found');
    // This call lists no parameters, and its only example is in sats.
    return { order: restOrder(found, 'sats', switches) };
  }

  private symbolIn(query: URLSearchParams): string {
    oneOf(query.get('instType'), 'instType', ['perpetual']);
    const symbol = query.get('symbol') ?? malformed('symbol is required');
    return this.stage.exchange.listings.has(symbol) ? symbol : unlisted();
  }

  private positions(symbol: string, unit: Unit): JsonObject[] {
    const failure = this.stage.inject.failingPositions.get(symbol);
    if (failure !== undefined) throw new CallError(failure, 'Positions are unavailable');
    return this.funds.restPositions(symbol, unit).map((position) => ({ ...position, ...this.exits.idsOn(symbol) }));
  }

  private orders(query: URLSearchParams, unit: Unit): JsonObject[] {
    oneOf(query.get('instType'), 'instType', ['perpetual']);
    const symbol = query.has('symbol') ? this.symbolIn(query) : null;
    return this.desk
      .list(oneOf(query.get('includeClosed'), 'includeClosed', ['true', 'false'], 'false') === 'true')
      .filter(({ order }) => (symbol === null || order.symbol === symbol) && this.stage.faults.visibleToQueries(order))
      .map((shown) => restOrder(shown, unit, this.stage.switches));
  }

  private book(symbol: string, unit: Unit, levels: string | null): JsonObject {
    if (levels !== null && !/^([1-9]\d?|100)$/.test(levels)) malformed('levels must be from 1 to 100');
    const side = (name: 'bids' | 'asks'): JsonObject[] => {
      let total = big(0);
      return this.stage.exchange
        .market(symbol)
        .depth(name, Number(levels ?? 20))
        .map(([price, size]) => {
          total = total.plus(size);
          return { price: money(price, unit), size: contracts(size), total: contracts(total) };
        });
    };
    return { instrumentId: symbol, buys: side('bids'), sells: side('asks') };
  }

  private succeed(call: HttpCall, data: JsonObject | JsonObject[]): void {
    const error = this.stage.switches.shapes === 'older' ? undefined : false;
    call.reply(200, encode({ data, error }), this.dateHeader());
  }

  private dateHeader(): Record<string, string> {
    return { Date: new Date(this.stage.clock.now()).toUTCString() };
  }

  private refuse(call: HttpCall, error: unknown): void {
    const { switches, inject, clock } = this.stage;
    const { status, message, clientFault } = error instanceof CallError ? error : new CallError(500, String(error));
    if (clientFault) this.stage.violation(`${call.method} ${call.url.pathname.slice(0, 100)}: ${message}.`);
    const timestamp = new Date(clock.now()).toISOString();
    const bodies = {
      number: { error: status, message },
      object: { error: { code: status, message, details: '' }, timestamp, requestId: randomUUID() },
      code: { code: status === 404 ? 'NOT_FOUND' : 'VALIDATION_ERROR', message, details: '' },
      text: message,
    };
    const wait = status === 429 ? inject.retryAfterSeconds : null;
    const headers = this.dateHeader();
    if (wait !== null) headers['Retry-After'] = String(wait);
    call.reply(status, bodies[switches.errorBody], headers);
  }
}
