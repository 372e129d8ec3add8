import type { Clock, Connection } from '../../src';
import { isObject } from '../../src/model/wire';
import type { FlowMessage } from '../runtime/node';

/** A balance or a position does not say which order changed it. One this soon after ours is taken for its echo. */
const ECHO_MS = 10_000;

/** Keeps a node that is wired to an account node from trading on old state, or on its own orders in a loop. */
export class Guard {
  private activeAt = -Infinity;

  constructor(
    private readonly nodeId: string,
    private readonly connection: Connection,
    private readonly clock: Clock,
  ) {}

  isOwn(payload: unknown): boolean {
    const id = isObject(payload) ? ('heldBy' in payload ? payload.id : payload.clientOrderId) : undefined;
    return typeof id === 'string' && this.connection.placedBy(id) === this.nodeId;
  }

  /** Call it when the node sends an order, and at each event of one. */
  noteActivity(): void {
    this.activeAt = this.clock.elapsed();
  }

  ignores({ snapshot, kind, payload }: FlowMessage): boolean {
    if (snapshot === true) return true;
    // In a closed market, each deploy brings the last candle again.
    if (kind === 'candle') return isObject(payload) && payload.closed === true && payload.indicative === true;
    if (kind === 'balance' || kind === 'position') return this.clock.elapsed() - this.activeAt < ECHO_MS;
    return (kind === 'order' || kind === 'fill' || kind === 'bracket') && this.isOwn(payload);
  }
}
