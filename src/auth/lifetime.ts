import type { Clock } from '../model/clock';
import { asNumber, isObject, parseJson } from '../model/wire';
import type { Tokens } from './types';

/** Timers stand still while a machine sleeps, so no wait is longer than this before the wall clock is read again. */
export const LONGEST_WAIT_MS = 60_000;
/** A token must not run out on its way to the venue. */
const TRAVEL_MS = 5000;
const LATEST_DATE_MS = 8.64e15;

/** The epoch ms of a JWT's `exp`, which some issuers write as text; null for any other token. */
export function expiryOf(token: string): number | null {
  try {
    const claims = parseJson(Buffer.from(token.split('.')[1] ?? '', 'base64url'));
    const time = isObject(claims) ? asNumber(claims.exp, 'exp') * 1000 : 0;
    return time > 0 && time < LATEST_DATE_MS ? time : null;
  } catch {
    return null;
  }
}

/** Tokens and their age. The wall clock can jump back and the steady one can sleep, so the greater age counts. */
export class HeldTokens {
  private readonly obtainedElapsed: number;

  /** `longestAge` bounds the age of tokens that were just fetched, whatever the wall clock did meanwhile. */
  constructor(
    readonly tokens: Tokens,
    private readonly clock: Clock,
    longestAge = Infinity,
  ) {
    const age = clock.now() - tokens.obtainedAt;
    // A stamp in the future says only that the clock was wrong, then or now.
    this.obtainedElapsed = clock.elapsed() - Math.min(longestAge, age < 0 ? Infinity : age);
  }

  get usable(): boolean {
    return this.msToExpiry > 0;
  }

  get msToExpiry(): number {
    const life = this.tokens.accessSeconds * 1000;
    return life - Math.min(TRAVEL_MS, life / 10) - this.age;
  }

  /** What remains of the shorter lifetime after this is the time for retries. */
  get msToRenewal(): number {
    const life = Math.min(this.tokens.accessSeconds, this.tokens.refreshSeconds ?? Infinity) * 1000;
    return life * (life < 120_000 ? 0.5 : 0.75) - this.age;
  }

  private get age(): number {
    return Math.max(this.clock.elapsed() - this.obtainedElapsed, this.clock.now() - this.tokens.obtainedAt);
  }
}
