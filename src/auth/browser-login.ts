import { createHash, randomBytes } from 'node:crypto';
import { excerpt, messageOf, TickwireError } from '../model/errors';
import { requirePrivate } from '../transport/address';
import { Chain } from './chain';
import { formOf, requireCredentials, scopeOf } from './token-endpoint';
import type { LoginSettings } from './types';

export const STATE_MINUTES = 10;
export const MAX_PENDING_LOGINS = 32;
const NOT_NEEDED = 'The simulator needs no login.';

interface Pending {
  settings: LoginSettings;
  verifier: string | null;
  /** On the scale of `clock.elapsed()`. */
  endsAt: number;
}

function webAddress(text: string | undefined, name: string): URL {
  const url = URL.canParse(text ?? '') ? new URL(text ?? '') : null;
  if (url && /^https?:$/.test(url.protocol) && !url.hash) return url;
  throw new TickwireError('config', `A browser login needs ${name}: an http:// or https:// address with no #.`);
}

async function withChain<T>(settings: LoginSettings, work: (chain: Chain) => T | Promise<T>): Promise<T> {
  const chain = new Chain(settings);
  try {
    return await work(chain);
  } finally {
    await chain.close();
  }
}

export interface LoginStatus {
  loggedIn: boolean;
  message: string;
  /** When the newest token was obtained. */
  loggedInAt?: number;
}

/** Makes no call. */
export async function loginStatus(settings: LoginSettings): Promise<LoginStatus> {
  if (settings.environment === 'simulator') return { loggedIn: true, message: NOT_NEEDED };
  if (settings.login !== 'oauth') return { loggedIn: false, message: 'This kind of login needs no browser.' };
  try {
    return await withChain(settings, async (chain) => ({
      loggedIn: true,
      message: await chain.describe(),
      loggedInAt: (await chain.stored())?.obtainedAt,
    }));
  } catch (error) {
    return { loggedIn: false, message: messageOf(error) };
  }
}

/** Browser logins from their start to the redirect back. The `state` is all that guards the second step. */
export class BrowserLogins {
  private readonly pending = new Map<string, Pending>();

  /** Returns the address of the venue's login page. */
  start(settings: LoginSettings): string {
    const { environment, login, credentials, addresses, redirectUri, clock } = settings;
    if (environment === 'simulator') throw new TickwireError('config', NOT_NEEDED);
    if (login !== 'oauth') throw new TickwireError('config', 'Choose the browser login (oauth) first.');
    requireCredentials(settings, ['clientId']);
    webAddress(redirectUri, 'redirectUri');
    requirePrivate(webAddress(addresses.tokenUrl, 'tokenUrl'));
    const url = webAddress(addresses.authorizeUrl, 'authorizeUrl');
    requirePrivate(url);

    const state = randomBytes(32).toString('base64url');
    const verifier = credentials.clientSecret ? null : randomBytes(48).toString('base64url');
    const query = formOf({
      response_type: 'code',
      client_id: credentials.clientId,
      redirect_uri: redirectUri,
      scope: scopeOf(settings),
      state,
      ...(verifier && {
        code_challenge: createHash('sha256').update(verifier).digest('base64url'),
        code_challenge_method: 'S256',
      }),
    });
    for (const [name, value] of query) url.searchParams.set(name, value);
    this.pending.set(state, { settings, verifier, endsAt: clock.elapsed() + STATE_MINUTES * 60_000 });
    if (this.pending.size > MAX_PENDING_LOGINS) this.pending.delete(this.pending.keys().next().value as string);
    return url.href;
  }

  /** Takes the address that the browser was sent to, or its query. With `id`, the login must be that connection's. */
  async finish(address: string, id?: string): Promise<void> {
    const query = new URLSearchParams(/^(?:[^?#]*\?)?([^#]*)/.exec(address.replace(/[\s"'<>]/g, ''))?.[1]);
    const state = query.get('state');
    const code = query.get('code');
    const error = query.get('error');
    if (!state || (!code && !error)) {
      const wanted = 'Use the whole address that the browser shows after the login, with its code= and state=.';
      throw new TickwireError('config', `This address holds no login. ${wanted}`);
    }
    const pending = this.pending.get(state);
    if (
      !pending ||
      pending.settings.clock.elapsed() > pending.endsAt ||
      (id !== undefined && id !== pending.settings.id)
    ) {
      const causes = `It was already used, is older than ${STATE_MINUTES} minutes or belongs to another connection.`;
      throw new TickwireError('auth', `This login is not awaited. ${causes} Press "Log in" again.`);
    }
    this.pending.delete(state);
    if (!code || error) {
      const words = excerpt([error, query.get('error_description')].filter(Boolean).join(': '));
      throw new TickwireError('auth', `The venue did not grant the login (${words}). Press "Log in" again.`);
    }
    const { settings, verifier } = pending;
    await withChain(settings, (chain) => chain.begin(code, settings.redirectUri, verifier));
  }
}
