import type { AccountSink } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { toTickwireError, type TickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import { Timers } from '../../model/timers';
import type { JsonObject } from '../../model/wire';
import type { Socket } from '../../transport/socket';
import { eventBalances, eventFill, eventOrder } from './account-mappers';
import type { Api, ApiListener } from './api';
import { hasCode } from './errors';

const REFUSED_KEY_RETRY_MS = 5 * 60_000;
const RESYNC_MS = 2000;
const ALREADY_SUBSCRIBED = -2035;
const IDS_USED_UP = -2042;

/** The account's events, from construction to `close`. A subscription belongs to one socket, so each gets its own. */
export class UserStream implements ApiListener {
  private readonly timers: Timers<'retry' | 'resync'>;
  private readonly logins: Retry;
  private online = false;
  private closed = false;
  /** While it is set, a new socket does not try the key again. */
  private keyRefused = false;
  private lastRevoked = -Infinity;

  constructor(
    private readonly api: Api,
    private readonly sink: AccountSink,
    private readonly clock: Clock,
  ) {
    this.logins = new Retry(clock, jittered());
    this.timers = new Timers(clock);
    // Throws for credentials that cannot work.
    void api.signer;
    api.listener = this;
    this.retry();
  }

  async opened(socket: Socket): Promise<void> {
    if (this.keyRefused) return;
    this.timers.cancel('retry');
    try {
      const loggedOn = await this.api.logOn(socket);
      const method = loggedOn ? 'userDataStream.subscribe' : 'userDataStream.subscribe.signature';
      await this.api.callOn(socket, { method, weight: 2, signed: loggedOn ? undefined : 'key' });
    } catch (error) {
      if (!hasCode(error, ALREADY_SUBSCRIBED)) return this.failed(toTickwireError(error));
    }
    if (this.closed) return;
    this.logins.reset();
    this.online = true;
    this.sink.online();
  }

  lost(error: TickwireError): void {
    if (this.online) this.sink.offline(error);
    this.online = false;
  }

  event(event: JsonObject, socket: Socket): void {
    if (event.e === 'executionReport') {
      const order = eventOrder(event);
      const fill = eventFill(event);
      this.sink.order(order);
      if (fill) this.sink.fill(fill);
    } else if (event.e === 'outboundAccountPosition') {
      // `balanceUpdate` tells of the same change as a difference, and is left out.
      for (const balance of eventBalances(event)) this.sink.balance(balance);
    } else if (event.e === 'eventStreamTerminated' && socket === this.api.current && !this.timers.has('retry')) {
      this.timers.set('retry', this.logins.failed(), () => this.retry());
    }
  }

  /** An order from a key that may not trade can end the logon too, so the key gets one more try at once. */
  revoked(error: TickwireError): void {
    const again = this.clock.elapsed() - this.lastRevoked < REFUSED_KEY_RETRY_MS;
    this.lastRevoked = this.clock.elapsed();
    this.failed(error, again ? REFUSED_KEY_RETRY_MS : RESYNC_MS);
  }

  /** With no logon to withdraw, Binance does not announce that a key was deleted. */
  readRefused(error: TickwireError): void {
    if (this.online) this.revoked(error);
  }

  /** The frame may have been a fill. */
  unreadable(): void {
    if (!this.timers.has('resync'))
      this.timers.set('resync', RESYNC_MS, () => (this.online ? this.sink.online() : undefined));
  }

  close(): void {
    this.closed = true;
    this.timers.clear();
    this.api.listener = undefined;
    const socket = this.api.current;
    if (socket && this.online)
      this.api.callOn(socket, { method: 'userDataStream.unsubscribe', weight: 2 }).catch(() => undefined);
  }

  private retry(): void {
    this.keyRefused = false;
    if (this.api.current) void this.opened(this.api.current);
    // A socket that is being prepared may already be past its subscription.
    else this.timers.set('retry', RESYNC_MS, () => (this.online ? undefined : this.retry()));
  }

  private failed(error: TickwireError, wait?: number): void {
    if (this.closed) return;
    this.keyRefused = error.code !== 'offline' && !hasCode(error, IDS_USED_UP);
    this.online = false;
    this.sink.offline(error);
    if (hasCode(error, IDS_USED_UP, -1021)) this.api.replace();
    const asked = (error.cause.retryAt ?? 0) - this.clock.now();
    this.timers.set('retry', wait ?? (this.keyRefused ? REFUSED_KEY_RETRY_MS : this.logins.failed(asked)), () =>
      this.retry(),
    );
  }
}
