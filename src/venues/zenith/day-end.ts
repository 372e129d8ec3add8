import { Cache } from '../../model/cache';
import type { Candle } from '../../model/payloads';
import type { JsonObject } from '../../model/wire';
import type { Client } from './client';
import type { ZenithInstrument } from './instruments';
import { normalMarket, rowsOf } from './wire';

const FRESH_MS = 10_000;
const OUT_OF_HOURS: readonly unknown[] = ['Closed', 'Inactive'];

/**
 * Zenith has no schedule, and a security's state does not tell the close from a lunch break or the wait for the closing
 * auction. So a day has ended once it has traded and its market's feed is out of hours.
 */
export class DayEnds {
  private readonly cache: Cache;

  constructor(private readonly client: Client) {
    this.cache = new Cache(client.context.clock);
  }

  async endsIn({ market }: ZenithInstrument, { volume }: Candle): Promise<number | null> {
    if (!volume) return null;
    const read = async (): Promise<JsonObject[]> =>
      rowsOf(await this.client.call({ controller: 'Market', topic: 'QueryMarkets' }));
    const markets = await this.cache.get('markets', FRESH_MS, read);
    const { Feed } = markets.find(({ Code }) => typeof Code === 'string' && normalMarket(Code) === market) ?? {};
    return OUT_OF_HOURS.includes(Feed) ? 0 : null;
  }
}
