import { messageOf, TickwireError } from '../../model/errors';
import { Timers } from '../../model/timers';
import { requireTokens, type VenueContext } from '../../model/venue';
import { asObject, type JsonObject } from '../../model/wire';
import type { Socket } from '../../transport/socket';
import { asTime, spanOf } from './wire';

const EARLY_MS = 120_000;
const ASSUMED_MS = 180_000;
const REFUSED = 'Zenith refused the login. Check that it belongs to this server, and its scope.';

export interface Identity {
  name: string;
  /** Null where Zenith does not list them. */
  scopes: string[] | null;
}

/** Milliseconds that the login has left. `ExpiresIn` is a time span, and needs no agreement of clocks. */
export function lifetimeOf({ ExpiresIn, ExpiryDate }: JsonObject, now: number): number {
  if ((ExpiresIn ?? ExpiryDate ?? null) === null) return Infinity;
  try {
    const left = spanOf(ExpiresIn) ?? asTime(ExpiryDate, 'ExpiryDate') - now;
    return left > 0 ? left : ASSUMED_MS;
  } catch {
    return ASSUMED_MS;
  }
}

/** The server's clock as it answered, where it gives the login's end both as a date and as a span. */
function serverTimeOf({ ExpiresIn, ExpiryDate }: JsonObject): number | null {
  const left = spanOf(ExpiresIn);
  try {
    return left === null ? null : asTime(ExpiryDate, 'ExpiryDate') - left;
  } catch {
    return null;
  }
}

/** The login of one socket. When it lapses, data stops on a socket that looks healthy, so the socket is ended then. */
export class SocketLogin {
  identity: Identity | undefined;
  /** Zenith's clock less our `elapsed`, where the login has shown it. */
  clockLead: number | null = null;
  private readonly timers: Timers<'renew' | 'lapse'>;
  private latest: { token: string; accepted: Promise<boolean> } | undefined;

  constructor(
    private readonly context: VenueContext,
    private readonly socket: Socket,
    private readonly authenticate: (token: string) => Promise<unknown>,
  ) {
    this.timers = new Timers(context.clock);
    const stop = requireTokens(context).onRenewed((token) => this.renewWith(Promise.resolve(token)));
    void socket.ended.then(() => {
      stop();
      this.timers.clear();
    });
  }

  /** A refused token is swapped for a new one, once. */
  async logIn(token: string): Promise<void> {
    if (await this.present(token)) return;
    if (await this.present(await requireTokens(this.context).refused(token))) return;
    throw new TickwireError('auth', REFUSED);
  }

  /** A new token arrives twice, as a renewal and as the answer to a refusal, and is sent once. */
  private present(token: string): Promise<boolean> {
    if (this.latest?.token !== token) this.latest = { token, accepted: this.send(token) };
    return this.latest.accepted;
  }

  private async send(token: string): Promise<boolean> {
    const reply = await this.authenticate(token).catch((error: unknown) => {
      if (error instanceof TickwireError && error.code === 'rejected') return {};
      throw error;
    });
    const { Result, DisplayName, UserID, Scope, ...rest } = asObject(reply, 'the login');
    if (Result !== 'Success') return false;
    const name = [DisplayName, UserID].find((text) => typeof text === 'string');
    this.identity = { name: name ?? 'the application', scopes: Array.isArray(Scope) ? Scope.map(String) : null };
    const serverTime = serverTimeOf(rest);
    if (serverTime !== null) this.clockLead = serverTime - this.context.clock.elapsed();
    this.watch(token, lifetimeOf(rest, this.context.clock.now()));
    return true;
  }

  /** Zenith's idea of the lifetime can be shorter than the identity server's. */
  private watch(token: string, lifetime: number): void {
    const tokens = requireTokens(this.context);
    this.timers.clear();
    if (lifetime === Infinity || !this.socket.isOpen) return;
    this.timers.set('lapse', lifetime, () =>
      this.socket.drop(new TickwireError('offline', 'The login lapsed before it could be renewed.')),
    );
    if (this.context.login === 'token') return;
    this.timers.set('renew', lifetime - Math.min(EARLY_MS, lifetime / 5), () => this.renewWith(tokens.refused(token)));
  }

  /** Subscriptions carry on through a renewal. Sending them again would only raise their counts. */
  private renewWith(token: Promise<string>): void {
    token
      .then(async (fresh) => {
        if (!(await this.present(fresh))) throw new TickwireError('auth', REFUSED);
      })
      .catch((error: unknown) => {
        if (this.socket.isOpen)
          this.context.notify('notice', `The socket's login was not renewed. ${messageOf(error)}`);
      });
  }
}
