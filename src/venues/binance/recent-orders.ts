import type { OrderReport } from '../../model/broker';
import { asObjects } from '../../model/wire';
import { toOrder } from './account-mappers';
import type { Api } from './api';
import { PAGE, SPAN_MS } from './fills';
import type { Params } from './wire';

/** A month of days, at a tenth of a minute's weight. */
const MAX_CALLS = 32;
const SHORTEST_SPAN_MS = 1000;

/**
 * The orders of one symbol that changed since then. A call by time covers only a day, so for a longer time the newest
 * page is read, which is all that most accounts have. Where the calls run out, the oldest are left out.
 */
export async function fetchRecentOrders(api: Api, symbol: string, since: number): Promise<OrderReport[]> {
  const found = new Map<string, OrderReport>();
  let calls = 0;
  const list = async (span: Params, size?: 'large'): Promise<OrderReport[]> => {
    if (++calls > MAX_CALLS) return [];
    const params = { symbol, limit: PAGE, ...span };
    const records = await api.call({ method: 'allOrders', params, weight: 20, signed: true, size });
    const orders = asObjects(records, 'allOrders').map((record) => toOrder(record, api.budget.now));
    for (const order of orders) if (order.time >= since) found.set(order.id, order);
    return orders;
  };
  const listAll = async (startTime: number, endTime: number): Promise<void> => {
    const page = await list({ startTime, endTime }, 'large');
    if (page.length < PAGE || endTime - startTime < SHORTEST_SPAN_MS) return;
    const middle = Math.floor((startTime + endTime) / 2);
    await listAll(middle + 1, endTime);
    await listAll(startTime, middle);
  };

  const from = Math.floor(since);
  const isWithinADay = from >= api.budget.now - SPAN_MS;
  const first = isWithinADay ? await list({ startTime: from }) : await list({}, 'large');
  if (first.length === PAGE) {
    // The newest page is picked by creation, and an older order may have changed at any time since.
    for (let end = Math.ceil(api.budget.now); end >= from && calls < MAX_CALLS; end -= SPAN_MS + 1)
      await listAll(Math.max(from, end - SPAN_MS), end);
  }
  return [...found.values()];
}
