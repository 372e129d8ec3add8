import type { Clock } from '../model/clock';
import type { Addresses, Credentials, LoginKind, OAuthProfile, Options } from '../model/declaration';
import type { Notify, TokenSource } from '../model/venue';
import type { Trace } from '../model/wire';

export interface LoginSettings {
  /** Names the token file. Logins with one id share their chain of tokens. */
  id: string;
  /** Null keeps tokens in memory only. */
  stateDir: string | null;
  /** Encrypts the stored tokens. With none, a key file is made beside `stateDir`. */
  tokenSecret?: string;
  environment: string;
  login: LoginKind;
  credentials: Credentials;
  addresses: Addresses;
  profile: OAuthProfile;
  options: Options;
  redirectUri: string;
  clock: Clock;
  trace?: Trace;
}

export interface LoginOptions extends LoginSettings {
  notify: Notify;
  /** A new browser login has arrived for this id. */
  onLogin: () => void;
}

export interface Login extends TokenSource {
  /** Gives a login that was refused one more try. */
  retry(): void;
  /** A refresh that is under way is still stored. Never rejects. */
  close(): Promise<void>;
}

export interface Tokens {
  accessToken: string;
  refreshToken: string | null;
  /** Epoch ms at which they were asked for; both lifetimes count from then. */
  obtainedAt: number;
  accessSeconds: number;
  refreshSeconds: number | null;
}

/** Where the tokens of one kind of login come from. */
export interface TokenSupply {
  /** The tokens at hand, with no call. Null if `renew` can get the first ones; fails if nothing can. */
  stored(): Promise<Tokens | null>;
  /** Tokens newer than `held`. Fails with `auth` when trying again is useless. */
  renew(held: Tokens | null): Promise<Tokens>;
  close(): Promise<void>;
}
