import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Clock } from '../../model/clock';
import type { Credentials, Options } from '../../model/declaration';
import type { HttpCall, LoopbackServer } from '../server';
import { acceptsAssertion, type RegisteredCertificate } from './assertion';
import { AuthorizePage, provesChallenge } from './authorize';
import { Ledger, type IdentityLogin } from './ledger';

export type { IdentityLogin } from './ledger';

const KEPT_VIOLATIONS = 1000;

export interface IdentityOptions {
  server: LoopbackServer;
  clock: Clock;
  /** The front's own list. */
  violations: string[];
  tokenPath: string;
  authorizePath: string;
  /** The `grant_type`s beside `authorization_code` and `refresh_token`. Any but the two standard ones takes a JWT. */
  grants: readonly string[];
  accessSeconds: number;
  /** Granted when none are asked for. Where `offline_access` is one, only a login that has it gets a refresh token. */
  scopes?: readonly string[];
  successStatus?: number;
  /** A refresh must repeat the login's `redirect_uri` and `code_verifier`. */
  refreshRepeatsLogin?: boolean;
  /** The `exp` claim of an access token is text, not a number. */
  expiryAsText?: boolean;
}

export interface Bearer {
  login: IdentityLogin;
  /** Milliseconds that the token has left. */
  remainingMs: number;
}

class OAuthRefusal extends Error {}

/** A strict OAuth server for one application and one user. Tests set the public fields. */
export class Identity extends EventEmitter<{ revoked: []; expired: [] }> {
  readonly clientId = `app-${randomBytes(8).toString('hex')}`;
  readonly clientSecret = randomBytes(16).toString('hex');
  readonly username = 'demo-user';
  readonly password = randomBytes(12).toString('base64url');
  readonly addresses: { tokenUrl: string; authorizeUrl: string };
  accessSeconds: number;
  /** Null: refresh tokens do not expire, so that a demo survives a sleeping laptop. */
  refreshSeconds: number | null = null;
  /** Each token call takes the next status and fails with it, spending nothing. */
  readonly failures: number[] = [];
  /** Is given what sends a token reply, once the grant is spent, to delay or lose it. */
  holdReply: ((send: () => void) => void) | null = null;
  /** Token calls that arrived, and refreshes that succeeded. */
  tokenCalls = 0;
  refreshes = 0;
  private readonly ledger: Ledger;
  private readonly page: AuthorizePage;
  private certificate: RegisteredCertificate | undefined;

  constructor(private readonly options: IdentityOptions) {
    super();
    const { server, clock, tokenPath, authorizePath } = options;
    this.addresses = { tokenUrl: server.httpUrl + tokenPath, authorizeUrl: server.httpUrl + authorizePath };
    this.accessSeconds = options.accessSeconds;
    this.ledger = new Ledger(clock, options.expiryAsText);
    this.page = new AuthorizePage(this.clientId, clock, (rule) => this.violate(rule));
  }

  /** False if the call is for another path. */
  handle(call: HttpCall): boolean {
    if (call.url.pathname === this.options.authorizePath) this.page.serve(call);
    else if (call.url.pathname === this.options.tokenPath) this.serveToken(call);
    else return false;
    return true;
  }

  /** Takes a token or an `Authorization` value. Null if it is unknown, expired or revoked. */
  check(bearer: string | undefined): Bearer | null {
    const issued = this.ledger.access.get(bearer?.replace(/^bearer /i, '') ?? '');
    if (!issued || !this.ledger.isLive(issued)) return null;
    return { login: issued.login, remainingMs: issued.endsAt - this.options.clock.elapsed() };
  }

  mintAccessToken(seconds = 86_400, scopes?: readonly string[]): string {
    return this.ledger.issueAccess(this.newLogin(scopes?.join(' ')), seconds);
  }

  /** Credentials for that kind of login. Those for `oauth` start a new chain each time. */
  credentials(kind: 'oauth' | 'token' | 'password' | 'client'): Credentials {
    const { clientId, clientSecret, username, password } = this;
    if (kind === 'token') return { accessToken: this.mintAccessToken() };
    if (kind === 'client') return { clientId, clientSecret };
    if (kind === 'password') return { clientId, clientSecret, username, password };
    return { clientId, clientSecret, refreshToken: this.ledger.issueRefresh(this.newLogin(), this.refreshSeconds) };
  }

  /** Makes a key, which is slow, and returns the connection settings that log in with it. */
  registerCertificate(): { credentials: Credentials; options: Options } {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const options = { thumbprint: randomBytes(20).toString('hex').toUpperCase(), appUrl: 'https://app.example/demo' };
    this.certificate = { publicKey, userId: this.username, ...options };
    const pem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    return { credentials: { ...this.credentials('client'), username: this.username, privateKey: pem }, options };
  }

  /** Ends every login, as a change of password would. New ones are still possible. */
  revoke(): void {
    for (const { login } of [...this.ledger.access.values(), ...this.ledger.refresh.values()]) login.revoked = true;
    this.emit('revoked');
  }

  /** Ends every access token early. Their refresh tokens still work. */
  expireAccessTokens(): void {
    this.ledger.access.clear();
    this.emit('expired');
  }

  private violate(rule: string): void {
    if (this.options.violations.length < KEPT_VIOLATIONS) this.options.violations.push(`OAuth: ${rule}`);
  }

  private broken(rule: string, error = 'invalid_request'): OAuthRefusal {
    this.violate(rule);
    return new OAuthRefusal(error);
  }

  private newLogin(scope?: string | null, origin: Partial<IdentityLogin> = {}): IdentityLogin {
    const scopes = scope ? scope.split(' ') : (this.options.scopes ?? []);
    return { id: randomUUID(), scopes, revoked: false, ...origin };
  }

  private serveToken(call: HttpCall): void {
    this.tokenCalls++;
    const failure = this.failures.shift();
    if (failure !== undefined) return call.reply(failure);
    try {
      if (call.method !== 'POST' || !call.headers['content-type']?.startsWith('application/x-www-form-urlencoded')) {
        throw this.broken('A token call must be a POST of a form.');
      }
      if (call.url.search !== '') throw this.broken('A token call takes nothing in its address.');
      const form = new URLSearchParams(call.body);
      const login = this.grant(form, this.authenticate(call, form));
      const body = this.tokensFor(login, form.get('grant_type') !== 'client_credentials');
      const send = (): void => call.reply(this.options.successStatus ?? 200, body, { 'Cache-Control': 'no-store' });
      if (this.holdReply) this.holdReply(send);
      else send();
    } catch (error) {
      if (!(error instanceof OAuthRefusal)) throw error;
      call.reply(error.message === 'invalid_client' ? 401 : 400, { error: error.message });
    }
  }

  /** True if the client gave its secret, false if it gave none. */
  private authenticate({ headers }: HttpCall, form: URLSearchParams): boolean {
    const basic = /^Basic (.+)$/.exec(headers.authorization ?? '')?.[1];
    if (basic && form.has('client_secret')) throw this.broken('The client authenticated in two ways at once.');
    const [id, secret] = basic
      ? Buffer.from(basic, 'base64').toString().split(':').map(decodeURIComponent)
      : [form.get('client_id'), form.get('client_secret')];
    const anonymous = id === null && form.has('refresh_token') && form.has('code_verifier');
    if ((id !== this.clientId && !anonymous) || (secret !== null && secret !== this.clientSecret)) {
      throw new OAuthRefusal('invalid_client');
    }
    return secret !== null;
  }

  private grant(form: URLSearchParams, hasSecret: boolean): IdentityLogin {
    const type = form.get('grant_type') ?? '';
    if (type === 'authorization_code') return this.redeemCode(form, hasSecret);
    if (type === 'refresh_token') return this.refresh(form, hasSecret);
    if (!this.options.grants.includes(type)) throw new OAuthRefusal('unsupported_grant_type');
    if (!hasSecret) throw new OAuthRefusal('invalid_client');
    const { clientId, certificate } = this;
    const terms = certificate && { ...certificate, ...this.addresses, clientId, now: this.options.clock.now() };
    const proven =
      type === 'password'
        ? form.get('username') === this.username && form.get('password') === this.password
        : type === 'client_credentials' || (terms && acceptsAssertion(form.get('assertion') ?? '', terms));
    if (!proven) throw new OAuthRefusal('invalid_grant');
    if (type === 'client_credentials' && form.get('scope')?.split(' ').includes('offline_access')) {
      throw this.broken('The client_credentials grant cannot ask for offline_access.', 'invalid_scope');
    }
    return this.newLogin(form.get('scope'));
  }

  private redeemCode(form: URLSearchParams, hasSecret: boolean): IdentityLogin {
    const consent = this.page.redeem(form.get('code') ?? '');
    if (!consent) throw new OAuthRefusal('invalid_grant');
    const { redirectUri, challenge, scope } = consent;
    if (form.get('redirect_uri') !== redirectUri) throw this.broken('The exchange named another redirect_uri.');
    const verifier = form.get('code_verifier') ?? undefined;
    if (challenge === null ? !hasSecret || verifier : !provesChallenge(verifier ?? '', challenge)) {
      throw this.broken('A code needs either the secret or the verifier of its challenge.', 'invalid_grant');
    }
    return this.newLogin(scope, { redirectUri, verifier });
  }

  private refresh(form: URLSearchParams, hasSecret: boolean): IdentityLogin {
    const issued = this.ledger.refresh.get(form.get('refresh_token') ?? '');
    if (issued?.spent) throw this.broken('A spent refresh token was used again.', 'invalid_grant');
    if (!issued || !this.ledger.isLive(issued)) throw new OAuthRefusal('invalid_grant');
    const { redirectUri, verifier } = issued.login;
    if (!hasSecret && verifier === undefined) throw new OAuthRefusal('invalid_client');
    const [name, first] = verifier === undefined ? ['redirect_uri', redirectUri] : ['code_verifier', verifier];
    if (this.options.refreshRepeatsLogin && first !== undefined && form.get(name) !== first) {
      throw this.broken(`A refresh must repeat the login's ${name}.`, 'invalid_grant');
    }
    issued.spent = true;
    this.refreshes++;
    return issued.login;
  }

  private tokensFor(login: IdentityLogin, renewable: boolean): object {
    const offline = login.scopes.includes('offline_access') || !this.options.scopes?.includes('offline_access');
    return {
      access_token: this.ledger.issueAccess(login, this.accessSeconds),
      token_type: 'Bearer',
      expires_in: this.accessSeconds,
      ...(renewable &&
        offline && {
          refresh_token: this.ledger.issueRefresh(login, this.refreshSeconds),
          refresh_token_expires_in: this.refreshSeconds ?? undefined,
        }),
    };
  }
}
