import type { Clock } from '../../model/clock';
import { messageOf } from '../../model/errors';
import { Retry } from '../../model/retry';
import type { Journal } from '../journal/journal';
import type { TradeState } from '../journal/trade-record';
import type { TradeStore } from './trade-file';

const RETRY_WAITS = { firstMs: 1000, longestMs: 60_000 };
const TRADES_PER_WRITE = 500;

/** Moves closed trades from the journal to their store. The journal lets go of one only when the store has it. */
export class ClosedTrades {
  private readonly retry: Retry;
  private filing: Promise<void> | undefined;
  private isClosed = false;

  constructor(
    private readonly journal: Journal,
    private readonly store: TradeStore,
    clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.retry = new Retry(clock, RETRY_WAITS);
  }

  /** Call it whenever the journal may have a closed trade or a reset that the store lacks. */
  fileSoon(): void {
    if (this.isClosed || this.filing || this.retry.waitMs > 0 || !this.isBehind()) return;
    this.filing = this.fileAll();
  }

  /** Gives every closed trade. One may come twice, and then the later one counts. */
  async read(take: (trade: TradeState) => void): Promise<void> {
    const { unfiled, wasReset } = this.journal.ledger.trades;
    // Taken first, since they may move to the store's end while it is read.
    const waiting = [...unfiled.values()];
    if (!wasReset) await this.store.read(take);
    for (const trade of waiting) take(trade);
  }

  absorb(journalPath: string): void {
    if (!this.journal.fault) this.store.absorb(journalPath);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.retry.cancel();
    await this.filing;
  }

  private isBehind(): boolean {
    const { unfiled, wasReset } = this.journal.ledger.trades;
    return !this.journal.fault && (wasReset || unfiled.size > 0);
  }

  private async fileAll(): Promise<void> {
    try {
      do await this.fileSome();
      while (this.isBehind());
      this.retry.reset();
    } catch (error) {
      const isNews = this.retry.failures === 0 && this.journal.trouble === undefined;
      if (isNews)
        this.warn(`Closed trades cannot be filed, and stay in the journal until they can. ${messageOf(error)}`);
      if (!this.isClosed) this.retry.schedule(() => this.tryAgain());
    }
    this.filing = undefined;
  }

  private tryAgain(): void {
    this.retry.cancel();
    this.fileSoon();
  }

  private async fileSome(): Promise<void> {
    const { journal, store } = this;
    const { trades } = journal.ledger;
    const batch = trades.wasReset ? [] : [...trades.unfiled.values()].slice(0, TRADES_PER_WRITE);
    // Otherwise a power cut could leave a trade closed in the store and open in the journal.
    await journal.requireSynced();
    if (trades.wasReset) store.setAside(journal.now());
    else await store.append(batch);
    const isResetSince = trades !== journal.ledger.trades;
    if (!isResetSince) journal.note({ event: 'filed', time: journal.now(), keys: batch.map(({ key }) => key) });
  }
}
