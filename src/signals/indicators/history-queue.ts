import type { Clock } from '../../model/clock';
import { toTickwireError, type TickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';

/** Few enough that an order never queues behind them on a socket that they share. */
const AT_ONCE = 2;

/** Loads symbols' history a few at a time, and tries again for as long as a later try may work. */
export class HistoryQueue {
  private readonly waiting = new Set<string>();
  private readonly loading = new Set<string>();
  private readonly retry: Retry;
  private closed = false;

  constructor(
    private readonly clock: Clock,
    private readonly load: (symbol: string) => Promise<void>,
    private readonly giveUp: (symbol: string, error: TickwireError) => void,
  ) {
    this.retry = new Retry(clock, jittered());
  }

  get size(): number {
    return this.waiting.size + this.loading.size;
  }

  add(symbol: string): void {
    this.waiting.add(symbol);
    this.next();
  }

  close(): void {
    this.closed = true;
    this.retry.cancel();
  }

  private next(): void {
    for (const symbol of this.waiting) {
      if (this.closed || this.retry.pending || this.loading.size >= AT_ONCE) return;
      if (!this.loading.has(symbol)) void this.run(symbol);
    }
  }

  private async run(symbol: string): Promise<void> {
    this.waiting.delete(symbol);
    this.loading.add(symbol);
    try {
      await this.load(symbol);
      this.retry.failures = 0;
    } catch (thrown) {
      if (!this.closed) this.failed(symbol, toTickwireError(thrown));
    }
    this.loading.delete(symbol);
    this.next();
  }

  private failed(symbol: string, error: TickwireError): void {
    const { retryAt, httpStatus } = error.cause;
    const mayPass = error.code === 'offline' || error.code === 'auth' || retryAt !== undefined || httpStatus === 429;
    if (!mayPass) return this.giveUp(symbol, error);
    this.waiting.add(symbol);
    if (!this.retry.pending) this.retry.schedule(() => this.next(), (retryAt ?? 0) - this.clock.now());
  }
}
