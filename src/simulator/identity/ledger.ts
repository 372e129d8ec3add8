import { randomBytes, randomUUID } from 'node:crypto';
import type { Clock } from '../../model/clock';

const KEPT = 2000;

/** One login, and so one chain of tokens. */
export interface IdentityLogin {
  readonly id: string;
  readonly scopes: readonly string[];
  revoked: boolean;
  /** Those of the browser login that started it. */
  readonly redirectUri?: string;
  readonly verifier?: string;
}

export interface Issued {
  readonly login: IdentityLogin;
  /** On the scale of `clock.elapsed()`, so that a jump of the wall clock ends no login. */
  endsAt: number;
  spent: boolean;
}

/** Sets a key, forgetting the oldest when the map is full. */
export function remember<K, V>(map: Map<K, V>, key: K, value: V, limit = KEPT): void {
  map.set(key, value);
  if (map.size > limit) map.delete(map.keys().next().value as K);
}

/** Every token that was handed out lately. */
export class Ledger {
  readonly access = new Map<string, Issued>();
  readonly refresh = new Map<string, Issued>();

  constructor(
    private readonly clock: Clock,
    private readonly expiryAsText = false,
  ) {}

  issueAccess(login: IdentityLogin, seconds: number): string {
    const now = this.clock.now() / 1000;
    const exp = Math.floor(now + seconds);
    const claims = {
      jti: randomUUID(),
      sid: login.id,
      iat: Math.floor(now),
      exp: this.expiryAsText ? String(exp) : exp,
    };
    const parts = [JSON.stringify({ alg: 'ES256' }), JSON.stringify(claims), randomBytes(24)];
    const token = parts.map((part) => Buffer.from(part).toString('base64url')).join('.');
    return this.issue(this.access, token, login, seconds);
  }

  issueRefresh(login: IdentityLogin, seconds: number | null): string {
    return this.issue(this.refresh, randomUUID(), login, seconds ?? Infinity);
  }

  isLive({ login, endsAt }: Issued): boolean {
    return !login.revoked && this.clock.elapsed() < endsAt;
  }

  private issue(book: Map<string, Issued>, token: string, login: IdentityLogin, seconds: number): string {
    remember(book, token, { login, endsAt: this.clock.elapsed() + seconds * 1000, spent: false });
    return token;
  }
}
