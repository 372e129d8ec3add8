import type { Release } from '../../model/clock';
import type { Instrument } from '../../model/instrument';
import type { AnyStreamRequest, MarketStream, VenueContext } from '../../model/venue';
import { asObjects } from '../../model/wire';
import type { Api } from './api';
import { hasCode, UNKNOWN_SYMBOL } from './errors';
import type { Instruments } from './instruments';

const CHECK_EVERY_MS = 60_000;
/** Where the cheap check cannot be made, the symbols' own entries are read again at this age. */
const REREAD_MS = 10 * 60_000;
const SYMBOLS_PER_CALL = 200;

interface Watched {
  request: AnyStreamRequest;
  /** Absent while the symbol does not trade. */
  stream: MarketStream | undefined;
}

/**
 * Keeps each stream open only while its symbol trades. The stream of a halted or delisted pair is as silent as that of
 * a quiet one, and a fetch still gives its last price, so Binance has to be asked.
 */
export class ListingWatch {
  private readonly watched = new Set<Watched>();
  private cancelCheck: Release | undefined;
  private checking = false;

  constructor(
    private readonly api: Api,
    private readonly instruments: Instruments,
    private readonly context: Pick<VenueContext, 'clock' | 'notify'>,
    private readonly open: (request: AnyStreamRequest) => MarketStream,
  ) {}

  stream(request: AnyStreamRequest): MarketStream {
    const entry: Watched = { request: { ...request }, stream: undefined };
    this.watched.add(entry);
    this.follow(entry, request.instrument);
    this.schedule();
    return {
      deepen(depth) {
        entry.request.depth = depth;
        entry.stream?.deepen?.(depth);
      },
      close: () => {
        this.watched.delete(entry);
        entry.stream?.close();
        if (this.watched.size === 0) this.close();
      },
    };
  }

  close(): void {
    this.watched.clear();
    this.cancelCheck?.();
    this.cancelCheck = undefined;
  }

  private follow(entry: Watched, { symbol, untradable }: Instrument): void {
    if (untradable === null) {
      entry.stream ??= this.open(entry.request);
      return;
    }
    entry.stream?.close();
    entry.stream = undefined;
    const message = `${symbol} does not trade on Binance now: ${untradable} Its prices resume when it does.`;
    this.context.notify('notice', message, { symbol });
    entry.request.sink.stale(message);
  }

  private schedule(): void {
    if (this.checking || this.watched.size === 0) return;
    this.cancelCheck ??= this.context.clock.after(CHECK_EVERY_MS, () => void this.checkAll());
  }

  private async checkAll(): Promise<void> {
    this.cancelCheck = undefined;
    this.checking = true;
    const entries = [...this.watched];
    for (let first = 0; first < entries.length; first += SYMBOLS_PER_CALL) {
      // An outage is reported by the link, and the next round asks again.
      await this.check(entries.slice(first, first + SYMBOLS_PER_CALL)).catch(() => undefined);
    }
    this.checking = false;
    this.schedule();
  }

  private async check(entries: readonly Watched[]): Promise<void> {
    const symbolOf = ({ request }: Watched): string => request.instrument.symbol;
    const trading = await this.tradingAmong([...new Set(entries.map(symbolOf))]);
    const suspects = entries.filter((entry) => trading?.has(symbolOf(entry)) !== (entry.stream !== undefined));
    const reread = async (entry: Watched): Promise<void> => {
      const instrument = await this.instruments.reread(symbolOf(entry), trading ? 0 : REREAD_MS);
      const changed = (instrument.untradable === null) !== (entry.stream !== undefined);
      if (changed && this.watched.has(entry)) this.follow(entry, instrument);
    };
    await Promise.all(suspects.map(reread));
  }

  /** Null where Binance does not say. */
  private async tradingAmong(symbols: string[]): Promise<Set<unknown> | null> {
    if (!this.api.takes('symbolStatus')) return null;
    const call = { method: 'ticker.price', params: { symbols }, newerParams: { symbolStatus: 'TRADING' }, weight: 4 };
    try {
      const rows = asObjects(await this.api.call({ ...call, priority: 'background' }), 'the prices');
      return this.api.takes('symbolStatus') ? new Set(rows.map(({ symbol }) => symbol)) : null;
    } catch (error) {
      // One of them has left the list altogether.
      if (hasCode(error, UNKNOWN_SYMBOL)) return null;
      throw error;
    }
  }
}
