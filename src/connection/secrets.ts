import type { Credentials } from '../model/declaration';
import { toTickwireError, type TickwireError } from '../model/errors';
import { isObject } from '../model/wire';

/** A shorter text would be found in ordinary words. */
const SHORTEST = 6;
const KEPT_TOKENS = 8;
const MASK = '[hidden]';

/** The last guard: venues and proxies sometimes quote what they were sent. */
export class Secrets {
  private readonly fixed = new Set<string>();
  private tokens: string[] = [];

  addCredentials(credentials: Credentials): void {
    for (const [name, value] of Object.entries(credentials)) {
      if (name !== 'username' && value.length >= SHORTEST) this.fixed.add(value).add(encodeURIComponent(value));
    }
  }

  addToken(token: string): void {
    if (token.length >= SHORTEST && !this.tokens.includes(token))
      this.tokens = [token, ...this.tokens].slice(0, KEPT_TOKENS);
  }

  known(): string[] {
    return [...this.fixed, ...this.tokens];
  }

  conceal(text: string): string {
    return this.fixed.size + this.tokens.length === 0 ? text : this.known().reduce(concealOne, text);
  }

  /** A copy of a JSON value. */
  concealIn(value: unknown): unknown {
    if (typeof value === 'string') return this.conceal(value);
    if (Array.isArray(value)) return value.map((item) => this.concealIn(item));
    if (!isObject(value)) return value;
    const copy: Record<string, unknown> = { ...value };
    for (const key of Object.keys(copy)) copy[key] = this.concealIn(copy[key]);
    return copy;
  }

  concealError(thrown: unknown): TickwireError {
    const error = toTickwireError(thrown);
    error.message = this.conceal(error.message);
    error.stack = this.conceal(error.stack ?? '');
    Object.assign(error.cause, this.concealIn(error.cause));
    return error;
  }
}

/** Also finds a secret whose end was cut off, as happens when a venue's words are shortened. */
function concealOne(text: string, secret: string): string {
  const start = secret.startsWith('-----') ? secret : secret.slice(0, 16);
  const [first = '', ...rest] = text.split(start);
  return rest.reduce((result, part) => {
    let length = 0;
    while (length < part.length && part[length] === secret[start.length + length]) length++;
    return result + MASK + part.slice(length);
  }, first);
}
