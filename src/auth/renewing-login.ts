import { closedError, type Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
import { jittered, Retry } from '../model/retry';
import type { ChainListener } from './chain';
import { HeldTokens, LONGEST_WAIT_MS } from './lifetime';
import type { Login, LoginOptions, TokenSupply } from './types';

/** A venue also answers 401 for reasons that no new token mends. */
const FORCED_RENEWALS_PER_MINUTE = 3;

/** Keeps a valid token at hand, for as long as its supply gives new ones. */
export class RenewingLogin implements Login {
  private readonly supply: TokenSupply;
  private readonly listeners = new Set<(token: string) => void>();
  private readonly renewals: Retry;
  private held: HeldTokens | undefined;
  private heldRefused = false;
  private loading: Promise<void> | undefined;
  private renewal: Promise<void> | undefined;
  /** An `auth` failure stands until someone acts; any other until the timer tries again. */
  private failure: TickwireError | undefined;
  /** An outage is announced once, not at each try. */
  private announced = '';
  private forcedAt: number[] = [];
  private cancelTimer: Release | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly options: LoginOptions,
    openSupply: (listener: ChainListener) => TokenSupply,
  ) {
    this.renewals = new Retry(options.clock, jittered());
    this.supply = openSupply({
      changed: (tokens, newLogin) => this.adopt(new HeldTokens(tokens, options.clock), newLogin),
      warn: (message) => options.notify('notice', message),
    });
  }

  /** Starts renewing with nobody asking for a token. */
  start(): void {
    if (this.closing || this.failure || this.renewal) return;
    if (this.held) this.tend();
    else this.loading ??= this.load();
  }

  async current(): Promise<string> {
    // The first round may only pick up what another login has stored, which can be stale as well.
    for (let round = 0; round < 2 && !this.usable; round++) {
      this.start();
      await this.loading;
      if (!this.usable) await this.renewal;
    }
    if (this.closing) throw closedError();
    if (this.held && this.usable) return this.held.tokens.accessToken;
    throw this.failure ?? new TickwireError('offline', 'The new token expired before it arrived.');
  }

  async refused(token: string): Promise<string> {
    if (token === this.held?.tokens.accessToken && this.usable) {
      const now = this.options.clock.elapsed();
      this.forcedAt = this.forcedAt.filter((time) => now - time < 60_000);
      if (this.forcedAt.length >= FORCED_RENEWALS_PER_MINUTE) {
        throw new TickwireError('offline', 'The venue refuses new tokens too. Check the environment and the account.');
      }
      this.forcedAt.push(now);
      this.heldRefused = true;
    }
    return this.current();
  }

  revoked(reason: string): void {
    if (!this.dead) this.fail(new TickwireError('auth', reason), true);
  }

  onRenewed(listener: (token: string) => void): Release {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  retry(): void {
    if (!this.failure) return;
    this.heldRefused ||= this.dead;
    this.failure = undefined;
    this.start();
  }

  close(): Promise<void> {
    this.cancelTimer?.();
    this.listeners.clear();
    return (this.closing ??= this.supply.close());
  }

  private get dead(): boolean {
    return this.failure?.code === 'auth';
  }

  private get usable(): boolean {
    return !this.dead && !this.heldRefused && this.held?.usable === true;
  }

  private async load(): Promise<void> {
    try {
      const stored = await Promise.resolve().then(() => this.supply.stored());
      if (stored) this.held ??= new HeldTokens(stored, this.options.clock);
    } catch (error) {
      // Having no login yet is no event: whoever asks for a token is told.
      if (!this.held) this.fail(toTickwireError(error), false);
    }
    this.loading = undefined;
    this.tend();
  }

  /** Renews if that is due, and otherwise looks again later. */
  private tend(): void {
    const { held } = this;
    this.cancelTimer?.();
    if (this.closing || this.failure || this.renewal) return;
    // A browser login that came with no refresh token is used to its end.
    const final = this.options.login === 'oauth' && held?.tokens.refreshToken === null;
    const wait = !held || this.heldRefused ? 0 : final ? held.msToExpiry : held.msToRenewal;
    if (wait > 0) this.cancelTimer = this.options.clock.after(Math.min(wait, LONGEST_WAIT_MS), () => this.tend());
    else this.renew();
  }

  private renew(): void {
    const { clock } = this.options;
    const before = this.held;
    const started = clock.elapsed();
    this.renewal = this.supply
      .renew(before?.tokens ?? null)
      .then((tokens) => {
        // The venue may have ended the login while this call was under way.
        if (this.held !== before || this.dead) return;
        this.adopt(new HeldTokens(tokens, clock, clock.elapsed() - started), false);
      })
      .catch((error: unknown) => {
        if (this.held === before && !this.dead) this.fail(toTickwireError(error), true);
      })
      .finally(() => {
        this.renewal = undefined;
        // A server slower than its tokens' lifetime must not be called in a tight loop.
        if (this.held && this.held.msToRenewal <= 0 && !this.failure) this.wake(this.renewals.failed());
        else if (!this.failure) this.settle();
      });
  }

  private settle(): void {
    this.renewals.reset();
    this.tend();
  }

  private adopt(held: HeldTokens, newLogin: boolean): void {
    if (this.closing) return;
    const renewed = this.held !== undefined;
    const revived = newLogin || this.dead;
    this.held = held;
    this.heldRefused = false;
    this.failure = undefined;
    this.announced = '';
    this.tend();
    if (revived) return this.options.onLogin();
    if (!renewed) return;
    const { accessToken, obtainedAt, accessSeconds } = held.tokens;
    const expiresAt = obtainedAt + accessSeconds * 1000;
    this.options.notify('token-refreshed', 'The login was renewed.', { detail: { expiresAt } });
    for (const listener of [...this.listeners]) listener(accessToken);
  }

  private fail(error: TickwireError, announce: boolean): void {
    if (this.closing) return;
    this.cancelTimer?.();
    this.failure = error;
    if (!this.dead) this.wake(this.renewals.failed());
    if (!announce) return;
    if (this.dead) this.options.notify('login-required', error.message);
    else if (error.message !== this.announced) {
      this.announced = error.message;
      this.options.notify('notice', `No new token yet; trying again. ${error.message}`);
    }
  }

  private wake(ms: number): void {
    this.cancelTimer?.();
    if (this.closing) return;
    this.cancelTimer = this.options.clock.after(ms, () => {
      this.failure = undefined;
      this.start();
    });
  }
}
