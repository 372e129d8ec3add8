import type { FillQuery, FillReport } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import { asObjects } from '../../model/wire';
import { tradeFill } from './account-mappers';
import type { Api } from './api';
import type { Params } from './wire';

export const PAGE = 1000;
/** The longest span that a history call takes, less a little for the two clocks. */
export const SPAN_MS = 86_400_000 - 60_000;
const MAX_CALLS = 200;

type ListTrades = (params: Params) => Promise<FillReport[]>;

/** An account's trades on one symbol, over as many pages as they take. Some from before `since` may be among them. */
export async function fetchFills(
  api: Api,
  { instrument, orderId, since, limit = Infinity }: FillQuery,
): Promise<FillReport[]> {
  if (!instrument) throw new TickwireError('config', 'Binance lists fills by symbol only. Give a symbol.');
  const ofOneOrder = orderId !== undefined;
  let calls = 0;
  const list: ListTrades = async (more) => {
    if (++calls > MAX_CALLS)
      throw new TickwireError('config', 'There are too many fills to list. Give a later "from".');
    const params = {
      symbol: instrument.symbol,
      orderId: ofOneOrder ? Number(orderId) : undefined,
      limit: PAGE,
      ...more,
    };
    const size = ofOneOrder ? undefined : 'large';
    const trades = await api.call({ method: 'myTrades', params, weight: ofOneOrder ? 5 : 20, signed: true, size });
    return asObjects(trades, 'myTrades').map(tradeFill);
  };

  const newest = await list({});
  const reachesBack = since === undefined ? limit <= PAGE : (newest[0]?.time ?? 0) < since;
  if (newest.length < PAGE || reachesBack) return newest;

  let fromId = since === undefined || ofOneOrder ? 0 : await idJustBefore(list, since, Number(newest[0]?.id));
  const fills: FillReport[] = [];
  for (;;) {
    const page = await list({ fromId });
    fills.push(...page.filter(({ time }) => time >= (since ?? 0)));
    if (page.length < PAGE || (since !== undefined && fills.length >= limit)) return fills;
    fromId = Number(page.at(-1)?.id) + 1;
  }
}

/**
 * A trade id at most a page before the first trade from `since` on; `laterId` is one of those trades.
 * A call by time covers only a day, so where that day is empty the ids are halved instead: they rise with time.
 */
async function idJustBefore(list: ListTrades, since: number, laterId: number): Promise<number> {
  const [sameDay] = await list({ startTime: since, endTime: since + SPAN_MS, limit: 1 });
  if (sameDay) return Number(sameDay.id);
  let low = 0;
  let high = laterId;
  // The oldest trade is tried first, which settles a `since` from before all of them.
  for (let probe = 0; high - low > PAGE; probe = Math.floor((low + high) / 2)) {
    const [trade] = await list({ fromId: probe, limit: 1 });
    if (trade && trade.time < since) low = Number(trade.id) + 1;
    else high = probe;
  }
  return low;
}
