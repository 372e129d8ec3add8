/** A candle of a day or more is finished when its last session ends, hours or days before its interval is up. */
import { within, type Clock, type Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Candle } from '../../model/payloads';
import type { MarketSink, MarketStream, MarketView, VenueSession } from '../../model/venue';

/** A schedule can change, and some venues tell only that a session has ended. */
const ASK_AGAIN_MS = 60_000;
const ANSWER_WAIT_MS = 10_000;

/** Milliseconds until the candle is finished; null if that is not known. Never rejects. */
export type EndsIn = (candle: Candle) => Promise<number | null>;

/** Undefined where the candles end with their interval. */
export function sessionEnds(
  session: VenueSession,
  instrument: Instrument,
  interval: string,
  clock: Clock,
): EndsIn | undefined {
  const ask = session.candleEndsIn?.bind(session);
  if (!ask || !/[dwM]$/.test(interval)) return undefined;
  return (candle) => within(clock, ANSWER_WAIT_MS, ask(instrument, candle), () => new Error('late')).catch(() => null);
}

/** Only the newest candle of a history can be unfinished. */
export async function withLastClosed(candles: Candle[], endsIn: EndsIn): Promise<Candle[]> {
  const last = candles.at(-1);
  if (!last || last.closed) return candles;
  const isOver = ((await endsIn(last)) ?? Infinity) <= 0;
  return isOver ? [...candles.slice(0, -1), { ...last, closed: true }] : candles;
}

interface Forming {
  candle: Candle;
  raw: unknown;
}

/** Stands between a stream of candles and its sink. It closes each at its session's end, and drops what follows of it. */
export class SessionEndStream implements MarketSink<Candle>, MarketStream {
  private readonly source: MarketStream;
  /** Undefined while the stream is stale: a candle that may lack its last trades must not close. */
  private forming: Forming | undefined;
  private closedUpTo = -Infinity;
  /** The first candle is held back until it is known whether it had ended before anyone listened. */
  private hasBegun = false;
  private isStale = false;
  private readonly openedAt: number;
  private cancelAsking: Release | undefined;

  constructor(
    open: (sink: MarketSink<Candle>) => MarketStream,
    private readonly sink: MarketSink<Candle>,
    private readonly endsIn: EndsIn,
    private readonly clock: Clock,
  ) {
    this.openedAt = clock.elapsed();
    this.source = open(this);
  }

  publish(candle: Candle, raw: unknown): void {
    const wasStale = this.isStale;
    this.isStale = false;
    if (candle.time <= this.closedUpTo) {
      // A state with nothing to read still ends `stale`.
      if (wasStale) this.sink.changed({ read: () => null, raw: () => raw });
    } else if (candle.closed) this.finish({ candle, raw });
    else this.update({ candle, raw });
  }

  changed(view: MarketView<Candle>): void {
    this.isStale = false;
    this.sink.changed(view);
  }

  stale(reason?: string): void {
    this.isStale = true;
    this.forget();
    this.sink.stale(reason);
  }

  ended(error: TickwireError): void {
    this.forget();
    this.sink.ended(error);
  }

  close(): void {
    this.forget();
    this.source.close();
  }

  private update(latest: Forming): void {
    if (this.forming?.candle.time === latest.candle.time) Object.assign(this.forming, latest);
    else {
      this.forget();
      this.forming = latest;
      void this.ask(latest);
    }
    if (this.hasBegun) this.sink.publish(latest.candle, latest.raw);
  }

  private async ask(forming: Forming): Promise<void> {
    const left = (await this.endsIn(forming.candle)) ?? Infinity;
    if (forming !== this.forming) return;
    if (left <= 0) return this.finish(forming, this.clock.elapsed() + left < this.openedAt);
    this.cancelAsking = this.clock.after(Math.min(left, ASK_AGAIN_MS), () => void this.ask(forming));
    if (this.hasBegun) return;
    this.hasBegun = true;
    this.sink.publish(forming.candle, forming.raw);
  }

  /** One that had ended before anyone listened is marked: nobody could trade at its price now. */
  private finish({ candle, raw }: Forming, isOld = false): void {
    const closed: Candle = { ...candle, closed: true };
    if (isOld || !this.hasBegun) closed.indicative = true;
    this.forget();
    this.hasBegun = true;
    this.closedUpTo = candle.time;
    this.sink.publish(closed, raw);
  }

  private forget(): void {
    this.cancelAsking?.();
    this.forming = undefined;
  }
}
