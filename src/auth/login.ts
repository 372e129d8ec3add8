import { TickwireError } from '../model/errors';
import { Chain } from './chain';
import { DirectGrant } from './direct-grant';
import { PastedToken } from './pasted-token';
import { RenewingLogin } from './renewing-login';
import type { Login, LoginOptions } from './types';

export type { Login, LoginOptions, LoginSettings } from './types';

/** Missing or wrong credentials do not throw here: `current()` names them. */
export function openLogin(options: LoginOptions): Login {
  const kind = options.login;
  if (kind === 'key') throw new TickwireError('config', 'An API key gives no bearer token.');
  if (kind === 'token') return new PastedToken(options);
  // These can log in at any time, so they wait for their first use. A chain dies unless it is renewed.
  if (kind !== 'oauth') return new RenewingLogin(options, () => new DirectGrant(options, kind));
  const login = new RenewingLogin(options, (listener) => new Chain(options, listener));
  login.start();
  return login;
}
