import type { CredentialName } from '../model/declaration';
import { TickwireError } from '../model/errors';
import { asNumber, asObject, isObject, lookUp, parseJson, WireError } from '../model/wire';
import { HttpClient, type HttpReply } from '../transport/http';
import { expiryOf } from './lifetime';
import type { LoginSettings, Tokens } from './types';

/** For a token that names no lifetime. */
const ASSUMED_SECONDS = 300;
const LONGEST_SECONDS = 10 * 365 * 86_400;
/** A time-out, a proxy's login and a rate limit say nothing about the grant. */
const PASSING_STATUSES = [407, 408, 429];

/** Only these words of a refusal are passed on: its free text may quote what was sent. */
const MEANINGS: Readonly<Record<string, string>> = {
  invalid_client: 'clientId or clientSecret is wrong, or belongs to another environment',
  invalid_grant: 'the login is wrong, used up or expired',
  invalid_request: 'the request does not fit how the application is registered',
  invalid_scope: 'the application may not ask for this scope',
  unauthorized_client: 'the application may not use this kind of login',
  unsupported_grant_type: 'the server does not offer this kind of login',
};

export type Grant = Readonly<Record<string, string | undefined>>;

export function requireCredentials({ credentials }: LoginSettings, names: readonly CredentialName[]): void {
  const missing = names.filter((name) => !credentials[name]);
  if (missing.length > 0) throw new TickwireError('auth', `Fill in ${missing.join(' and ')} in the connection.`);
}

export function scopeOf({ options, profile }: LoginSettings): string | undefined {
  const names = String(options.scope || (profile.scope ?? '')).match(/[^\s,]+/g);
  return names?.join(' ');
}

export function formOf(fields: Grant): URLSearchParams {
  return new URLSearchParams(Object.entries(fields).filter((entry): entry is [string, string] => Boolean(entry[1])));
}

function readSeconds(value: unknown): number | null {
  try {
    const seconds = asNumber(value, 'a lifetime');
    return seconds > 0 ? Math.min(Math.max(1, seconds), LONGEST_SECONDS) : null;
  } catch {
    // An unreadable lifetime must not cost the only copy of a refresh token.
    return null;
  }
}

function readTokens(body: string, obtainedAt: number): Tokens {
  const reply = asObject(parseJson(body), 'the token reply');
  const { access_token: accessToken, refresh_token: refreshToken } = reply;
  if (typeof accessToken !== 'string' || !/^[!-~]+$/.test(accessToken)) {
    throw new WireError('the token reply has no access_token');
  }
  const claimed = ((expiryOf(accessToken) ?? 0) - obtainedAt) / 1000;
  return {
    accessToken,
    refreshToken: typeof refreshToken === 'string' && refreshToken !== '' ? refreshToken : null,
    obtainedAt,
    accessSeconds: readSeconds(reply.expires_in) ?? readSeconds(claimed) ?? ASSUMED_SECONDS,
    refreshSeconds: readSeconds(reply.refresh_token_expires_in),
  };
}

function reasonIn(body: string): string {
  try {
    const reply = parseJson(body);
    const code = isObject(reply) ? reply.error : undefined;
    const meaning = lookUp(MEANINGS, code);
    return meaning ? `, ${String(code)}: ${meaning}` : '';
  } catch {
    return '';
  }
}

function failure(host: string, { status, body }: HttpReply, advice: string): TickwireError {
  const details = { httpStatus: status };
  if (status >= 400 && status < 500 && !PASSING_STATUSES.includes(status)) {
    return new TickwireError('auth', `${host} refused the login (HTTP ${status}${reasonIn(body)}). ${advice}`, details);
  }
  const redirect = status < 400 ? ' Redirects are not followed: check tokenUrl.' : '';
  return new TickwireError('offline', `${host} gave no token (HTTP ${status}).${redirect}`, details);
}

/** The identity server's token address, as one application calls it. */
export class TokenEndpoint {
  private readonly http: HttpClient;
  private readonly unsent = new AbortController();

  constructor(private readonly settings: LoginSettings) {
    this.http = new HttpClient(settings.clock, settings.trace);
  }

  /** A refusal fails with `auth`, and ends with `advice`. */
  async request(grant: Grant, advice: string): Promise<Tokens> {
    const { addresses, credentials, clock } = this.settings;
    const { clientId = '', clientSecret } = credentials;
    if (!addresses.tokenUrl) throw new TickwireError('config', 'This login needs tokenUrl.');
    const basic = clientSecret && [clientId, clientSecret].map(encodeURIComponent).join(':');
    let sentAt = 0;
    const reply = await this.http.request({
      method: 'POST',
      url: addresses.tokenUrl,
      headers: {
        'Content-Type': 'application/x-www-form-urlencoded',
        Accept: 'application/json',
        ...(basic && { Authorization: `Basic ${Buffer.from(basic).toString('base64')}` }),
      },
      body: formOf({ ...grant, client_id: basic ? undefined : clientId }).toString(),
      sending: () => (sentAt = clock.now()),
      signal: this.unsent.signal,
    });
    if (reply.status >= 200 && reply.status < 300) return readTokens(reply.body, sentAt);
    throw failure(new URL(addresses.tokenUrl).host, reply, advice);
  }

  /** A server that does not rotate refresh tokens sends no new one, and the old one stays good. */
  async refresh(refreshToken: string, repeated: Grant, advice: string): Promise<Tokens> {
    const extra = this.settings.profile.refreshRepeatsLogin ? repeated : {};
    const tokens = await this.request({ grant_type: 'refresh_token', refresh_token: refreshToken, ...extra }, advice);
    return { ...tokens, refreshToken: tokens.refreshToken ?? refreshToken };
  }

  /** Nothing more is sent, but a call that has left still gets its answer. */
  stopSending(): void {
    this.unsent.abort();
  }

  close(): void {
    this.stopSending();
    this.http.close();
  }
}
