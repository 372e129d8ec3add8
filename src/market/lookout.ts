import type { Channel, Payloads } from '../model/payloads';
import { Tap } from './tap';

/**
 * A tap for Tickwire's own quick look at every quote. It needs no copy, so a quote is parsed once for it and a node, and
 * it does not wait at the valve behind a slow flow. Its listener must neither keep nor change the payload.
 */
export class Lookout extends Tap {
  readonly peeks = true;

  override updated(): void {
    const message = this.compose();
    if (message) this.deliver(message);
  }

  protected override read(): Payloads[Channel] | null {
    return this.feed.peek();
  }
}
