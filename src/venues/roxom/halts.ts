import { every, type Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Channel, Payloads } from '../../model/payloads';
import type { AnyStreamRequest, MarketSink, MarketStream, MarketView, VenueContext } from '../../model/venue';
import type { Instruments } from './instruments';

const CHECK_MS = 60_000;

type Payload = Payloads[Channel];

/** Marks a stream's prices for as long as its contract is halted. */
class MarkingSink implements MarketSink<Payload> {
  halt: string | null = null;
  private view: MarketView<Payload> | undefined;
  private latest: { payload: Payload; raw: unknown } | undefined;
  private readonly markedView: MarketView<Payload> = {
    read: (depth) => {
      const payload = this.view?.read(depth);
      return payload ? this.marked(payload) : null;
    },
    raw: () => this.view?.raw(),
  };

  constructor(
    readonly symbol: string,
    private readonly sink: MarketSink<Payload>,
  ) {}

  publish(payload: Payload, raw: unknown): void {
    if (!('size' in payload)) this.latest = { payload, raw };
    this.sink.publish(this.marked(payload), raw);
  }

  changed(view: MarketView<Payload>): void {
    this.view = view;
    this.sink.changed(this.markedView);
  }

  stale(reason?: string): void {
    this.latest = undefined;
    this.sink.stale(reason);
  }

  ended(error: TickwireError): void {
    this.sink.ended(error);
  }

  /** A halted market may send nothing more, so its last price goes out again with the mark. */
  setHalt(halt: string | null): void {
    this.halt = halt;
    if (halt !== null && this.latest) this.publish(this.latest.payload, this.latest.raw);
  }

  private marked(payload: Payload): Payload {
    return this.halt === null ? payload : { ...payload, indicative: true };
  }
}

/** The socket says nothing of a halt or a delisting, so the list of instruments is read while any stream is open. */
export class Halts {
  private readonly sinks = new Set<MarkingSink>();
  private stopChecks: Release | undefined;

  constructor(
    private readonly instruments: Instruments,
    private readonly context: VenueContext,
  ) {}

  watch(request: AnyStreamRequest, open: (request: AnyStreamRequest) => MarketStream): MarketStream {
    const sink = new MarkingSink(request.instrument.symbol, request.sink);
    this.review(sink);
    const stream = open({ ...request, sink });
    if (this.sinks.add(sink).size === 1) this.stopChecks = every(this.context.clock, CHECK_MS, () => void this.check());
    return {
      close: () => {
        if (this.sinks.delete(sink) && this.sinks.size === 0) this.stopChecks?.();
        stream.close();
      },
    };
  }

  private async check(): Promise<void> {
    await this.instruments.refresh();
    for (const sink of this.sinks) this.review(sink);
  }

  private review(sink: MarkingSink): void {
    const { symbol } = sink;
    const halt = this.instruments.haltOf(symbol);
    if (halt === sink.halt) return;
    this.context.notify('notice', halt ?? `${symbol} is trading again.`, { symbol });
    sink.setHalt(halt);
  }
}
