import { toTickwireError, type TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import { uncounted } from './fills';
import type { Follower } from './follower';
import { oldestFirst, type BrokerSession, type ReportIntake } from './broker-session';
import { isLive, orderKey, type TrackedOrder } from './order-state';
import type { OrderTable } from './order-table';
import type { Shortfall } from './reconciler';

const PARALLEL_LOOKS = 4;
const MAX_LOST_LOOKS = 20;
const MAX_RECENT_SYMBOLS = 20;

export interface CatchUpContext {
  orders: OrderTable;
  reports: ReportIntake;
  follower: Follower;
}

export function failureOf(work: Promise<unknown>): Promise<TickwireError | undefined> {
  return work.then(() => undefined, toTickwireError);
}

/** The symbols that the account traded last, for venues that list history only by symbol. */
async function recentInstruments(orders: OrderTable, { session }: BrokerSession): Promise<Instrument[]> {
  const symbols = new Set(
    orders
      .all()
      .map(({ state }) => state.symbol)
      .reverse(),
  );
  const results = await Promise.allSettled(
    [...symbols].slice(0, MAX_RECENT_SYMBOLS).map((text) => session.resolve(text)),
  );
  return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
}

/** Brings every order up to date. With `since`, also those that were placed elsewhere and have finished since. */
export async function catchUp(
  context: CatchUpContext,
  venue: BrokerSession,
  since: number | undefined,
): Promise<Shortfall> {
  const { orders, reports, follower } = context;
  const { broker } = venue;
  const followed = new Set(orders.unfinished());
  const listed = new Set<string>();
  const listRecent = async (): Promise<void> => {
    if (since === undefined || !broker.recentOrders) return;
    const recent = await broker.recentOrders(since, await recentInstruments(orders, venue));
    for (const report of oldestFirst(recent)) reports.order(report, 'query');
  };
  const listOpen = async (): Promise<void> => {
    for (const report of await broker.openOrders()) {
      listed.add(orderKey(report.symbol, report.id));
      reports.order(report, 'query');
    }
  };
  const [vital, side] = await Promise.all([failureOf(listOpen()), failureOf(listRecent())]);
  if (vital) return { vital };

  const isListed = ({ symbol, id }: { symbol: string; id: string }): boolean => listed.has(orderKey(symbol, id));
  const hasVanished = (order: TrackedOrder): boolean =>
    followed.has(order) && isLive(order.state) && !isListed(order.state);
  const mayLackFills = (order: TrackedOrder): boolean => uncounted(order).gt(0) || order.state.fillsInDoubt === true;
  const due = orders.unfinished().filter((order) => mayLackFills(order) || hasVanished(order));
  // A venue's history can lag for a long time, so an order that it has lost is never given up.
  due.push(...orders.lost().slice(-MAX_LOST_LOOKS));
  let failure: TickwireError | undefined;
  const work = async (): Promise<void> => {
    for (let order = due.shift(); order; order = due.shift()) {
      const error = await failureOf(follower.look(order, venue, isListed(order.state)));
      failure ??= error;
      if (error) follower.consider(order);
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_LOOKS }, work));
  // A power cut can take the line that told an end, and leave the one that made it due.
  for (const order of orders.unfinished()) orders.tellWithheldEnd(order);
  return { orders: failure, side };
}
