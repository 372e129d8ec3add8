import type { Release } from '../model/clock';
import { TickwireError } from '../model/errors';
import { expiryOf, LONGEST_WAIT_MS } from './lifetime';
import type { Login, LoginOptions } from './types';

const WARNINGS_MS = [60 * 60_000, 5 * 60_000];
const PASTE = 'Paste a new accessToken into the connection.';

/** The `token` login: nothing can renew it, so its end is announced ahead. */
export class PastedToken implements Login {
  private readonly token: string;
  private readonly expiry: number;
  private refusal: TickwireError | undefined;
  private warningsDue = WARNINGS_MS;
  private cancelTimer: Release | undefined;

  constructor(private readonly options: LoginOptions) {
    // A token has no spaces, but one copied from a page or a mail can be broken over lines.
    this.token = (options.credentials.accessToken ?? '').replace(/^(authorization:\s*)?bearer\s+|\s/gi, '');
    this.expiry = expiryOf(this.token) ?? Infinity;
    if (this.expiry !== Infinity) this.cancelTimer = options.clock.after(0, () => this.watch());
  }

  current(): Promise<string> {
    const problem = this.problem();
    return problem ? Promise.reject(problem) : Promise.resolve(this.token);
  }

  refused(): Promise<string> {
    this.revoked('The venue refused the access token: it is expired, incomplete or for another environment.');
    return this.current();
  }

  revoked(reason: string): void {
    if (this.problem()) return;
    this.refusal = new TickwireError('auth', `${reason} ${PASTE}`);
    this.options.notify('login-required', this.refusal.message);
  }

  onRenewed(): Release {
    return () => undefined;
  }

  retry(): void {
    this.refusal = undefined;
  }

  close(): Promise<void> {
    this.cancelTimer?.();
    return Promise.resolve();
  }

  private get expiryText(): string {
    return new Date(this.expiry).toISOString();
  }

  private problem(): TickwireError | undefined {
    if (this.token === '') return new TickwireError('auth', 'Fill in accessToken in the connection.');
    if (this.options.clock.now() < this.expiry) return this.refusal;
    return new TickwireError('auth', `The access token expired at ${this.expiryText}. ${PASTE}`);
  }

  private watch(): void {
    const { clock, notify } = this.options;
    const left = this.expiry - clock.now();
    if (left <= 0) return notify('login-required', `The access token expired at ${this.expiryText}. ${PASTE}`);
    const warn = this.warningsDue.some((ms) => left <= ms);
    this.warningsDue = this.warningsDue.filter((ms) => left > ms);
    const wait = Math.min(LONGEST_WAIT_MS, left - (this.warningsDue[0] ?? 0));
    this.cancelTimer = clock.after(wait, () => this.watch());
    if (!warn) return;
    const message = `The access token expires in ${Math.ceil(left / 60_000)} min, at ${this.expiryText}. ${PASTE}`;
    notify('notice', message, { detail: { expiresAt: this.expiry } });
  }
}
