import type { Line } from '../connection/line';
import { messageOf } from '../model/errors';
import { Retry } from '../model/retry';
import { CleanUp } from './clean-up';
import type { RealAccount } from './real-account';
import type { Unfinished } from './store';
import type { RehearsalCost } from './types';

const WAITS = { firstMs: 30_000, longestMs: 5 * 60_000 };

/** By `RehearsalStore.key`, so that the copies of a connection do not clean up side by side. */
export const recoveries = new Map<unknown, Recovery>();

/** Cleans up after a rehearsal that could not do so itself, until that is done or the connection closes. */
export class Recovery {
  /** What is still there, as of the last try. */
  trouble = '';
  /** The try that is under way, or the last. It never rejects. */
  attempt: Promise<void> = Promise.resolve();
  private readonly retry: Retry;
  private readonly lifetime = new AbortController();
  private readonly deeds = new Set<string>();

  constructor(
    private readonly line: Line,
    readonly account: RealAccount,
    private readonly run: Unfinished,
  ) {
    this.retry = new Retry(line.clock, WAITS);
    recoveries.set(line.rehearsed.key, this);
  }

  tryNow(): void {
    this.retry.cancel();
    this.attempt = this.attempt.then(() => this.cleanUp().catch((error: unknown) => this.failed(messageOf(error))));
  }

  tryLater(trouble: string): void {
    this.trouble = trouble;
    this.retry.schedule(() => this.tryNow());
  }

  async close(): Promise<void> {
    this.end();
    await this.account.close();
  }

  private end(): void {
    this.lifetime.abort();
    this.retry.cancel();
    if (recoveries.get(this.line.rehearsed.key) === this) recoveries.delete(this.line.rehearsed.key);
  }

  private async cleanUp(): Promise<void> {
    const { line, account, run } = this;
    const { signal } = this.lifetime;
    if (signal.aborted) return;
    const { obstacle } = account;
    if (obstacle) return this.failed(obstacle);
    const cleanUp = new CleanUp(await account.openForOrders(signal), run, line.clock);
    const isClean = await cleanUp.finish(signal);
    for (const deed of cleanUp.deeds) this.deeds.add(deed);
    if (!isClean) return this.failed(cleanUp.trouble ?? '');

    const cost = await cleanUp.cost();
    const done = CleanUp.describe([...this.deeds], cost);
    await this.store(done, cost);
    await this.close();
    const message = `A rehearsal on ${run.symbol} was left unfinished, and is cleaned up. ${done}`;
    line.notify('notice', message, { symbol: run.symbol, detail: { rehearsal: run.id, cleanedUp: true, cost } });
  }

  private async store(message: string, cost: RehearsalCost | null): Promise<void> {
    const { rehearsed } = this.line;
    const { record } = rehearsed;
    if (record?.latest.startedAt === this.run.startedAt) {
      const steps = record.latest.steps.filter(({ name }) => name !== 'cleanUp');
      record.latest = { ...record.latest, cost, steps: [...steps, { name: 'cleanUp', outcome: 'passed', message }] };
    }
    await rehearsed.save(record, null);
  }

  private failed(trouble: string): void {
    if (this.lifetime.signal.aborted) return;
    const { symbol, id } = this.run;
    const message = `A rehearsal on ${symbol} is not cleaned up yet. ${trouble} Tickwire keeps trying.`;
    if (trouble !== this.trouble)
      this.line.notify('notice', message, { symbol, detail: { rehearsal: id, cleanedUp: false } });
    this.tryLater(trouble);
  }
}
