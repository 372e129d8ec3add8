import { createHash } from 'node:crypto';
import { closedError, within } from '../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../model/errors';
import { requireCredentials, TokenEndpoint, type Grant } from './token-endpoint';
import { sameSlot, TokenFile, type FileUser, type Slot, type StoredLogin } from './token-file';
import { TokenKeys } from './token-keys';
import type { LoginSettings, Tokens, TokenSupply } from './types';

/** Node-RED allows a node 15 s to close. */
const CLOSE_WAIT_MS = 10_000;
const LOG_IN = 'Open the connection and press "Log in", or paste a new refreshToken.';

export interface ChainListener {
  /** Another user of the same chain has renewed it, or a person has logged in. */
  changed(tokens: Tokens, newLogin: boolean): void;
  warn(message: string): void;
}

function hash(...parts: (string | undefined)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

/** The `oauth` login: a chain of single-use refresh tokens that only the token file remembers. */
export class Chain implements TokenSupply {
  private readonly user: FileUser;
  private readonly file: TokenFile;
  private readonly endpoint: TokenEndpoint;
  private work: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(
    private readonly settings: LoginSettings,
    private readonly listener?: ChainListener,
  ) {
    const keys = settings.stateDir === null ? null : new TokenKeys(settings.stateDir, settings.tokenSecret ?? '');
    this.user = { keys, slot: undefined, changed: (login, newLogin) => listener?.changed(login, newLogin) };
    this.file = TokenFile.join(settings.stateDir, settings.id, this.user, settings.clock);
    this.endpoint = new TokenEndpoint(settings);
  }

  async stored(): Promise<StoredLogin | null> {
    requireCredentials(this.settings, ['clientId']);
    const reading = this.file.read(this.user);
    this.include(reading);
    const logins = await reading;
    const slot = this.slotAmong(logins);
    const entry = logins.find((other) => sameSlot(other, slot));
    if (entry?.login) return entry.login;
    if (entry) {
      const cause = 'The stored login cannot be decrypted: its key has changed or is lost. The file is left as it is.';
      throw new TickwireError('auth', `${cause} ${this.user.keys?.advice}, and restart. Or start afresh: ${LOG_IN}`);
    }
    if (!this.settings.credentials.refreshToken) throw new TickwireError('auth', `Not logged in. ${LOG_IN}`);
    // Some servers end a whole chain when one of its spent tokens comes back.
    if (logins.some(({ seed }) => seed === slot.seed)) {
      throw new TickwireError('auth', `The refreshToken was used up under other settings. ${LOG_IN}`);
    }
    return null;
  }

  renew(held: Tokens | null): Promise<Tokens> {
    return this.exclusively(async () => {
      const stored = await this.stored();
      const renewedMeanwhile = stored?.accessToken !== held?.accessToken || stored?.obtainedAt !== held?.obtainedAt;
      if (stored && renewedMeanwhile) return stored;
      const refreshToken = stored ? stored.refreshToken : this.settings.credentials.refreshToken;
      if (!refreshToken) {
        const cause = 'The login has expired and came with no refresh token; a scope such as offline_access gives one.';
        throw new TickwireError('auth', `${cause} ${LOG_IN}`);
      }
      const { redirectUri, verifier } = stored ?? { redirectUri: this.settings.redirectUri || null, verifier: null };
      const repeated = { redirect_uri: redirectUri ?? undefined, code_verifier: verifier ?? undefined };
      await this.file.proveWritable(this.user);
      const tokens = await this.endpoint.refresh(refreshToken, repeated, LOG_IN).catch((error: unknown) => {
        if (toTickwireError(error).code === 'auth') this.user.refused = refreshToken;
        throw error;
      });
      const login = { ...this.slotAmong([]), ...tokens, redirectUri, verifier };
      try {
        await this.file.store(login, this.user, false);
      } catch (error) {
        this.listener?.warn(messageOf(error));
      }
      return login;
    });
  }

  /** What is known with no call, in words. Fails with why there is no login. */
  async describe(): Promise<string> {
    const login = await this.stored();
    const refreshToken = login ? login.refreshToken : this.settings.credentials.refreshToken;
    if (refreshToken && this.file.wasRefused(refreshToken)) {
      throw new TickwireError('auth', `The login was refused. ${LOG_IN}`);
    }
    if (!login) return 'The refreshToken will start the login.';
    const seconds = refreshToken ? (login.refreshSeconds ?? Infinity) : login.accessSeconds;
    const minutes = Math.max(0, this.settings.clock.now() - login.obtainedAt) / 60_000;
    if (minutes * 60 > Math.max(seconds, login.accessSeconds)) {
      throw new TickwireError('auth', `The login has expired. ${LOG_IN}`);
    }
    return `Logged in. The token is ${Math.floor(minutes)} min old.`;
  }

  /** Trades the code of a browser login for a new chain, which replaces the old one. */
  begin(code: string, redirectUri: string, verifier: string | null): Promise<void> {
    return this.exclusively(async () => {
      const slot = this.slotAmong(await this.file.read(this.user));
      await this.file.proveWritable(this.user);
      const proof: Grant = { code, redirect_uri: redirectUri, code_verifier: verifier ?? undefined };
      const advice = 'Check clientId, clientSecret and the redirect address, then log in again.';
      const tokens = await this.endpoint.request({ grant_type: 'authorization_code', ...proof }, advice);
      await this.file.store({ ...slot, ...tokens, redirectUri, verifier }, this.user, true);
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    this.endpoint.stopSending();
    if (this.settings.stateDir === null) this.endpoint.close();
    // A late answer is stored even after the wait is over, and the lock keeps a successor from spending the token again.
    const finished = this.work.then(() => {
      this.endpoint.close();
      return this.file.leave(this.user);
    });
    await within(this.settings.clock, CLOSE_WAIT_MS, finished, closedError).catch(() => undefined);
  }

  private exclusively<T>(work: () => Promise<T>): Promise<T> {
    const result = this.file.exclusively(() => (this.closed ? Promise.reject(closedError()) : work()));
    this.include(result);
    return result;
  }

  /** Closing waits for it. */
  private include(work: Promise<unknown>): void {
    this.work = Promise.allSettled([this.work, work]).then(() => undefined);
  }

  /** Chosen once. Clearing a spent refreshToken from the form keeps its chain, if no other could be meant. */
  private slotAmong(logins: readonly Slot[]): Slot {
    const { environment, addresses, credentials } = this.settings;
    const app = hash(environment, addresses.tokenUrl, credentials.clientId, credentials.clientSecret);
    const [only, another] = logins.filter((login) => login.app === app);
    const seed = credentials.refreshToken ? hash(credentials.refreshToken) : only && !another ? only.seed : '';
    return (this.user.slot ??= { app, seed });
  }
}
