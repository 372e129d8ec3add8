/** Undoes a rehearsal from the journal alone, so that it works the same after a failed step and after a crash. */
import { sleep, type Clock } from '../model/clock';
import { big, decimal, sum } from '../model/decimal';
import { messageOf } from '../model/errors';
import { isFinal, type Order, type TradeRow } from '../model/payloads';
import type { Connection } from './connection';
import { waitFor } from './scene';
import type { Unfinished } from './store';
import { costWords } from './summary';
import type { RehearsalCost } from './types';

/** The `by` of its orders in the journal. */
export const BY = 'rehearsal';
/** Together they outlast the search for an order whose reply was lost. */
const PAUSES_MS = [250, 1000, 2000, 4000, 8000, 10_000, 10_000];
const LOAD_WAIT_MS = 10_000;
/** The venue's clock may be behind ours. */
const CLOCK_MARGIN_MS = 86_400_000;

export type OrderName = 'limit' | 'buy' | 'stop';

export const orderId = ({ id }: Pick<Unfinished, 'id'>, name: OrderName): string => `${id}-${name}`;

const idsOf = (orders: readonly Order[]): string[] => orders.flatMap(({ clientOrderId }) => clientOrderId ?? []);

interface Leftover {
  words: string;
  /** Absent where only waiting helps. */
  undo?: [deed: string, run: () => Promise<unknown>];
}

export class CleanUp {
  /** What it has undone, and what is still there, in words. */
  readonly deeds: string[] = [];
  trouble: string | null = null;

  constructor(
    private readonly connection: Connection,
    private readonly run: Unfinished,
    private readonly clock: Clock,
  ) {}

  static describe(deeds: readonly string[], cost: RehearsalCost | null): string {
    const done = deeds.length > 0 ? `Tickwire has ${deeds.join(' and ')}. ` : '';
    return `${done}No order or trade of it is open. ${costWords(cost)}`;
  }

  /** Resolves with whether nothing is left. It never rejects. */
  async finish(signal: AbortSignal): Promise<boolean> {
    try {
      for (const pause of PAUSES_MS) {
        if (await this.attempt(signal)) return true;
        await sleep(this.clock, pause, signal);
      }
      return await this.attempt(signal);
    } catch {
      return false;
    }
  }

  /** Null if nothing was bought. */
  async cost(): Promise<RehearsalCost | null> {
    const closed = (await this.trades()).filter(({ status }) => status === 'closed');
    const [first] = closed;
    if (!first) return null;
    const amount = Number(decimal(sum(closed.map(({ profit }) => big(profit ?? 0))).neg())) || 0;
    return { amount, currency: first.currency, estimated: closed.some(({ estimated }) => estimated) };
  }

  private async attempt(signal: AbortSignal): Promise<boolean> {
    try {
      const leftovers = await this.find(signal);
      const failures: string[] = [];
      for (const { undo } of leftovers) {
        await undo?.[1]().then(
          () => this.deeds.includes(undo[0]) || this.deeds.push(undo[0]),
          (error: unknown) => failures.push(messageOf(error)),
        );
      }
      const left = leftovers.length > 0 ? await this.find(signal) : [];
      this.trouble = left.length > 0 ? [...left.map(({ words }) => words), ...failures].join(' ') : null;
    } catch (error) {
      this.trouble = `The account cannot be read. ${messageOf(error)}`;
    }
    return this.trouble === null;
  }

  private isOwn(id: string | null): boolean {
    return id?.startsWith(`${this.run.id}-`) ?? false;
  }

  private async trades(): Promise<TradeRow[]> {
    const from = this.run.startedAt - CLOCK_MARGIN_MS;
    return ((await this.connection.query('trades', { from })) as TradeRow[]).filter(({ id }) => this.isOwn(id));
  }

  /** In the order in which they must go: a live entry could still buy, and a trade needs its exits until it is sold. */
  private async find(signal: AbortSignal): Promise<Leftover[]> {
    const { connection, run } = this;
    const { symbol } = run;
    await connection.query('orders', { symbol });
    await waitFor(this.clock, LOAD_WAIT_MS, () => connection.overview()?.current === true, signal);
    const entries = await this.entries();
    const trades = await this.trades();
    const { current, orders = [], unknownOrders = [], brackets = [] } = connection.overview() ?? {};

    const cancel = (clientOrderId: string): Leftover['undo'] => [
      `cancelled the order ${clientOrderId}`,
      () => connection.act('cancel', { clientOrderId, symbol }, BY),
    ];
    const leftovers: Leftover[] = [];
    const placed = (['limit', 'buy', 'stop'] as const).map((name) => orderId(run, name));
    for (const id of idsOf(orders).filter((id) => placed.includes(id)))
      leftovers.push({ words: `The order ${id} is open.`, undo: cancel(id) });
    // An exit is its bracket's to withdraw, and a bracket ends only when none can trade.
    const hasBracket = brackets.some(({ id }) => this.isOwn(id));
    for (const id of idsOf(unknownOrders).filter((id) => placed.includes(id) || (hasBracket && this.isOwn(id)))) {
      const words = `The order ${id} may be live. Check at the venue, then send "release" to a control node.`;
      leftovers.push({ words, undo: placed.includes(id) ? cancel(id) : undefined });
    }
    for (const { id, quantity } of trades.filter(({ status }) => status === 'open')) {
      const sell = (): Promise<unknown> => connection.act('close', { symbol, id }, BY);
      leftovers.push({
        words: `The ${quantity} ${symbol} that it bought is not sold.`,
        undo: [`sold ${symbol}`, sell],
      });
    }
    const isUnbooked = ({ filled, clientOrderId }: Order): boolean =>
      filled > 0 && !trades.some(({ id }) => id === clientOrderId);
    if (entries.some(isUnbooked)) leftovers.push({ words: 'A fill is not booked yet.' });
    if (leftovers.length > 0) return leftovers;

    for (const { id } of brackets.filter(({ id }) => this.isOwn(id))) {
      const end = (): Promise<unknown> => connection.act('cancel', { id }, BY);
      leftovers.push({ words: `The bracket ${id} is open.`, undo: [`ended the bracket ${id}`, end] });
    }
    for (const { clientOrderId } of orders.filter((order) => this.isOwn(order.clientOrderId)))
      leftovers.push({ words: `The exit ${clientOrderId} is open.` });
    // An entry that has not been heard of since it was sent may have filled.
    if (!current && entries.some(({ status }) => !isFinal(status)))
      leftovers.push({ words: 'The account is not loaded.' });
    return leftovers;
  }

  private async entries(): Promise<Order[]> {
    const { connection, run } = this;
    const sent = [orderId(run, 'limit'), orderId(run, 'buy')].filter((id) => connection.placedBy(id) === BY);
    const found = await Promise.allSettled(
      sent.map((clientOrderId) => connection.query('order', { clientOrderId, symbol: run.symbol }) as Promise<Order>),
    );
    // One that cannot be looked up is among the account's open or unknown orders, if it is live.
    return found.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  }
}
