import { createHash, randomUUID } from 'node:crypto';
import type { Clock } from '../../model/clock';
import type { HttpCall } from '../server';
import { remember } from './ledger';

const CODE_MS = 120_000;
const FORM =
  '<!doctype html><title>Simulated login</title><h1>Simulated login</h1><form method="post">' +
  '<button name="answer" value="allow">Log in</button> <button name="answer" value="deny">Cancel</button></form>';

export interface Consent {
  redirectUri: string;
  scope: string;
  challenge: string | null;
  endsAt: number;
}

export function provesChallenge(verifier: string, challenge: string): boolean {
  return /^[\w.~-]{43,128}$/.test(verifier) && createHash('sha256').update(verifier).digest('base64url') === challenge;
}

/** The page that a person sees, and the codes that it hands out. */
export class AuthorizePage {
  private readonly codes = new Map<string, Consent>();

  constructor(
    private readonly clientId: string,
    private readonly clock: Clock,
    private readonly violate: (rule: string) => void,
  ) {}

  /** A browser gets a form, which posts back to the same address; any other client is sent on at once. */
  serve(call: HttpCall): void {
    const query = call.url.searchParams;
    const problem = this.problemWith(query);
    if (problem) return call.reply(400, problem, { 'Content-Type': 'text/plain' });
    if (call.method === 'GET' && call.headers.accept?.includes('text/html')) {
      return call.reply(200, FORM, { 'Content-Type': 'text/html; charset=utf-8' });
    }
    const redirectUri = query.get('redirect_uri') ?? '';
    const back = new URL(redirectUri);
    if (new URLSearchParams(call.body).get('answer') === 'deny') back.searchParams.set('error', 'access_denied');
    else {
      const code = randomUUID();
      const scope = query.get('scope') ?? '';
      const challenge = query.get('code_challenge');
      remember(this.codes, code, { redirectUri, scope, challenge, endsAt: this.clock.elapsed() + CODE_MS }, 100);
      back.searchParams.set('code', code);
    }
    back.searchParams.set('state', query.get('state') ?? '');
    call.reply(302, '', { Location: back.href });
  }

  /** A code works once. */
  redeem(code: string): Consent | null {
    const consent = this.codes.get(code);
    this.codes.delete(code);
    return consent && this.clock.elapsed() < consent.endsAt ? consent : null;
  }

  private problemWith(query: URLSearchParams): string | null {
    if (query.get('client_id') !== this.clientId) return 'Unknown client_id.';
    const rules: [broken: boolean, words: string][] = [
      [query.get('response_type') !== 'code', 'response_type must be code.'],
      [!URL.canParse(query.get('redirect_uri') ?? ''), 'redirect_uri must be an address.'],
      [!query.get('state'), 'state is missing.'],
      [query.has('code_challenge') && query.get('code_challenge_method') !== 'S256', 'The challenge must be S256.'],
      [query.has('client_secret') || query.has('code_verifier'), 'A secret was put in the address of the login page.'],
    ];
    const words = rules.find(([broken]) => broken)?.[1] ?? null;
    if (words) this.violate(words);
    return words;
  }
}
