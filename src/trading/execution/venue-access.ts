import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import { closedError, type Clock, type Release } from '../../model/clock';
import type { SessionAccess } from '../../model/venue';

/** The account stays open this long after a call, since loading it again costs the venue's request weight. */
const LINGER_MS = 10 * 60_000;
const LOAD_WAIT_MS = 2000;

/** Opens the account for a call, and keeps it open a while. */
export class VenueAccess {
  private release: Release | undefined;
  private usedAt = 0;
  private cancelLinger: Release | undefined;

  /** The account is not let go while `isBusy`. */
  constructor(
    private readonly account: Account,
    private readonly sessions: SessionAccess,
    private readonly clock: Clock,
    private readonly isBusy: () => boolean,
  ) {}

  /** Waits a moment for the account's state. */
  loaded(): Promise<BrokerSession> {
    const { account } = this;
    return this.when(() => account.loaded || account.outage !== undefined);
  }

  atOnce(): Promise<BrokerSession> {
    return this.when(() => true);
  }

  close(): void {
    this.cancelLinger?.();
  }

  private async when(isReady: () => boolean): Promise<BrokerSession> {
    const { account } = this;
    if (account.changes.closed) throw closedError();
    this.keepOpen();
    const ready = (): boolean => account.venue !== undefined && isReady();
    if (!ready()) await this.sessions.use(() => account.changes.until(ready, LOAD_WAIT_MS));
    if (!account.venue) throw closedError();
    return account.venue;
  }

  private keepOpen(): void {
    this.usedAt = this.clock.elapsed();
    if (this.release) return;
    this.release = this.account.hold();
    this.linger(LINGER_MS);
  }

  private linger(ms: number): void {
    this.cancelLinger = this.clock.after(ms, () => {
      const left = this.isBusy() ? LINGER_MS : this.usedAt + LINGER_MS - this.clock.elapsed();
      if (left > 0) return this.linger(left);
      this.release?.();
      this.release = undefined;
    });
  }
}
