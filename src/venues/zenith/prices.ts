import { TickwireError } from '../../model/errors';
import { asObject } from '../../model/wire';
import { Pacer } from '../../transport/pacer';
import type { Client } from './client';
import { isNotFound } from './errors';
import type { ZenithInstrument } from './instruments';
import { lastKnownPrice } from './market-mappers';
import type { MarketStates } from './market-states';

/** A fifth of what the socket may send, which leaves the rest to orders and their checks. */
const CALLS_PER_WINDOW = 20;
const WINDOW_MS = 500;

/** The prices of a portfolio's holdings. Zenith has no call for more than one security. */
export class Prices {
  private readonly pacer: Pacer;

  constructor(
    private readonly client: Client,
    private readonly states: MarketStates,
  ) {
    this.pacer = new Pacer(client.context.clock, CALLS_PER_WINDOW, WINDOW_MS);
  }

  async of(instruments: readonly ZenithInstrument[]): Promise<Map<string, number>> {
    const prices = new Map<string, number>();
    const read = async (instrument: ZenithInstrument): Promise<void> => {
      const price = await this.priceOf(instrument);
      if (price !== null) prices.set(instrument.symbol, price);
    };
    for (let start = 0; start < instruments.length; start += CALLS_PER_WINDOW) {
      await Promise.all(instruments.slice(start, start + CALLS_PER_WINDOW).map(read));
    }
    return prices;
  }

  private async priceOf({ code: Code, market: Market }: ZenithInstrument): Promise<number | null> {
    await this.states.refresh(Market);
    const outage = this.states.outageOf(Market);
    if (outage !== null) throw new TickwireError('offline', outage);
    await this.pacer.take(this.client.context.signal);
    try {
      const data = await this.client.call({ controller: 'Market', topic: 'QuerySecurity', data: { Market, Code } });
      return lastKnownPrice(asObject(data ?? {}, 'the security'));
    } catch (error) {
      if (isNotFound(error)) return null;
      throw error;
    }
  }
}
