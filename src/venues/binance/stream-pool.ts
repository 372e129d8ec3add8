import type { Release } from '../../model/clock';
import type { VenueContext } from '../../model/venue';
import { StreamLane, STREAMS_PER_SOCKET, type StreamHandler } from './stream-lane';

/** Spreads streams over as few sockets as Binance allows. */
export class StreamPool {
  private readonly lanes = new Set<StreamLane>();
  private readonly closing = new Set<Promise<void>>();

  constructor(private readonly context: VenueContext) {}

  /** In a stream's name only the symbol is in lower case. */
  open(symbol: string, kind: string, handler: StreamHandler): Release {
    const name = `${symbol.toLowerCase()}@${kind}`;
    const lane = [...this.lanes].find(({ size }) => size < STREAMS_PER_SOCKET) ?? new StreamLane(this.context);
    this.lanes.add(lane);
    lane.add(name, handler);
    return () => {
      lane.remove(name);
      if (lane.size === 0) this.retire(lane);
    };
  }

  async close(): Promise<void> {
    for (const lane of this.lanes) this.retire(lane);
    await Promise.all(this.closing);
  }

  private retire(lane: StreamLane): void {
    if (!this.lanes.delete(lane)) return;
    const closed = lane.close().then(() => void this.closing.delete(closed));
    this.closing.add(closed);
  }
}
