import { every, type Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import type { Link, VenueContext } from '../../model/venue';

const POLL_MS = 5000;

/** The account's feeds that do not flow although the socket stands. While there is one, it shows, and `poll` is called. */
export class FeedOutages {
  private readonly dead = new Map<string, TickwireError>();
  private link: Link | undefined;
  private stopPolling: Release | undefined;

  constructor(
    private readonly context: Pick<VenueContext, 'clock' | 'link' | 'notify'>,
    private readonly poll: () => void,
  ) {}

  has(feed: string): boolean {
    return this.dead.has(feed);
  }

  get count(): number {
    return this.dead.size;
  }

  began(feed: string, { message, cause }: TickwireError): void {
    const isNews = !this.dead.has(feed);
    const error = new TickwireError('offline', `The account's ${feed} are polled, not streamed. ${message}`, cause);
    this.dead.set(feed, error);
    if (isNews) this.context.notify('stale', error.message);
    this.stopPolling ??= every(this.context.clock, POLL_MS, () => {
      this.poll();
      // A reconciliation shows as "connecting", which must not hide the cause.
      this.show();
    });
    this.show();
  }

  ended(feed: string): void {
    if (!this.dead.delete(feed)) return;
    this.context.notify('resynced', `The account's ${feed} are streamed again.`);
    if (this.dead.size === 0) this.close();
  }

  close(): void {
    this.dead.clear();
    this.stopPolling?.();
    this.stopPolling = undefined;
    this.link?.release();
    this.link = undefined;
  }

  private show(): void {
    const [error] = this.dead.values();
    if (error) (this.link ??= this.context.link('account feeds')).down(error);
  }
}
