import type { FillQuery, FillReport } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import { asObjects } from '../../model/wire';
import { tradeFill } from './account-mappers';
import type { Api } from './api';
import type { Params } from './wire';

export const PAGE = 1000;
/** The longest span that a history call takes, less a little for the two clocks. */
export const SPAN_MS = 86_400_000 - 60_000;
const MAX_PAGES = 200;

/** An account's trades on one symbol, over as many pages as they take. */
export async function fetchFills(
  api: Api,
  { instrument, orderId, since, limit = Infinity }: FillQuery,
): Promise<FillReport[]> {
  if (!instrument) throw new TickwireError('config', 'Binance lists fills by symbol only. Give a symbol.');
  let pages = 0;
  const page = async (more: Params): Promise<FillReport[]> => {
    if (++pages > MAX_PAGES)
      throw new TickwireError('config', 'There are too many fills to list. Give a later "from".');
    const params = {
      symbol: instrument.symbol,
      orderId: orderId === undefined ? undefined : Number(orderId),
      limit: PAGE,
      ...more,
    };
    const call = { method: 'myTrades', params, weight: orderId === undefined ? 20 : 5, signed: true } as const;
    return asObjects(await api.call(call), 'myTrades').map(tradeFill);
  };

  const newest = await page({});
  const reachesBack = since === undefined ? limit <= PAGE : (newest[0]?.time ?? 0) < since;
  if (newest.length < PAGE || reachesBack) return newest;

  let fromId = 0;
  // Times cannot go with an id, so they only find the first trade.
  for (let start = since; start !== undefined && orderId === undefined && fromId === 0; start += SPAN_MS) {
    fromId = Number((await page({ startTime: start, endTime: start + SPAN_MS, limit: 1 }))[0]?.id ?? 0);
  }
  const fills: FillReport[] = [];
  for (;;) {
    const next = await page({ fromId });
    fills.push(...next);
    if (next.length < PAGE || (since !== undefined && fills.length >= limit)) return fills;
    fromId = Number(next.at(-1)?.id) + 1;
  }
}
