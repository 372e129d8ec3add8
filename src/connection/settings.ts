import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Clock } from '../model/clock';
import {
  CREDENTIAL_NAMES,
  TRADING_MODES,
  type Addresses,
  type Credentials,
  type LoginDeclaration,
  type LoginKind,
  type Options,
  type TradingMode,
  type VenueDeclaration,
} from '../model/declaration';
import { readChoice, readFlag, readText } from '../model/typed';
import type { Venue } from '../model/venue';
import { VENUES } from '../venues';
import { readAddress, readOption } from './fields';

/** The properties of a `tickwire-connection` node. Values may be as people type them. */
export interface ConnectionConfig extends Addresses {
  /** Names its files under `stateDir`. Keep it the same from run to run, and different for each connection. */
  id?: string;
  /** Names its token file, where several connections share one login. `id` by default. */
  loginId?: string;
  /** Names its journal, paper account and halt; connections in one process with the same one share them. `id` by default. */
  tradingId?: string;
  /** `~/.tickwire` by default. */
  stateDir?: string;
  /** Opens no file and stores nothing, as in a backtest. */
  volatile?: boolean;
  /** Encrypts stored OAuth tokens. With none, a key file is made beside `stateDir`. */
  tokenSecret?: string;
  /** Keeps recent traffic in memory, for `saveDiagnostics`. */
  trace?: boolean | string;
  /** Named in the diagnostics. */
  nodeRedVersion?: string;
  clock?: Clock;
  venue: string;
  environment?: string;
  trading?: string;
  login?: string;
  account?: string;
  redirectUri?: string;
  credentials?: Credentials;
  maxOrdersPerMinute?: number | string;
  maxOrderValue?: number | string;
  maxDailyValue?: number | string;
  allowedSymbols?: string | readonly string[];
  maxPriceDeviation?: number | string;
  onlyWhenOpen?: boolean | string;
  idDays?: number | string;
  paperFeeAsset?: string;
  paperBalances?: string;
  paperFee?: number | string;
  /** A venue's own options, such as `recvWindow` and `format`. */
  [option: string]: unknown;
}

export interface Settings {
  id: string;
  loginId: string;
  stateDir: string;
  volatile: boolean;
  tokenSecret: string;
  trace: boolean;
  venue: Venue;
  declaration: VenueDeclaration;
  environment: string;
  trading: TradingMode;
  /** Empty for the simulator, as are the credentials: it makes its own as it starts. */
  addresses: Addresses;
  login: LoginKind;
  account: string;
  redirectUri: string;
  credentials: Credentials;
  options: Options;
  config: Readonly<ConnectionConfig>;
}

function readAddresses(config: ConnectionConfig, { addresses }: LoginDeclaration): Addresses {
  // A login that starts from a refresh token never opens the browser page.
  const needed = addresses.filter((name) => name !== 'authorizeUrl' || readText(config[name], name) !== '');
  return Object.fromEntries(needed.map((name) => [name, readAddress(config[name], name)]));
}

/** Only those that the login uses: the form keeps the others, hidden, after a change of venue or login. */
function readCredentials(given: Credentials, { required, optional }: LoginDeclaration): Credentials {
  const credentials: Credentials = {};
  for (const name of CREDENTIAL_NAMES.filter((name) => required.includes(name) || optional.includes(name))) {
    const text = readText(given[name], name);
    if (text === '') continue;
    // Spaces and quotes can be part of a password; round a key or token they come from pasting.
    const verbatim = name === 'password' || name === 'passphrase';
    credentials[name] = verbatim ? String(given[name]) : text.replace(/^(["'])(.*)\1$/s, '$2').trim();
  }
  return credentials;
}

function pick<T>(value: unknown, name: string, items: readonly T[], nameOf: (item: T) => string): T {
  const names = items.map(nameOf);
  return items[names.indexOf(readChoice(value, name, names))] as T;
}

/** Throws `config`. Limits are read by the order gate, so that a bad one stops orders and not quotes. */
export function readSettings(config: ConnectionConfig): Settings {
  const venue = pick(config.venue, 'venue', VENUES, ({ declaration }) => declaration.id);
  const { declaration } = venue;
  const environments = [...Object.keys(declaration.environments), 'simulator', 'custom'];
  const environment = readChoice(config.environment, 'environment', environments, 'production');
  const simulated = environment === 'simulator';
  const { logins } = declaration;
  const chosen = logins.length > 1 && !simulated ? readText(config.login, 'login') : '';
  const login = pick(chosen || logins[0]?.kind, 'login', logins, ({ kind }) => kind);
  const id = config.id ?? `${declaration.id}-${environment}`;
  return {
    id,
    loginId: config.loginId ?? id,
    stateDir: config.stateDir ?? join(homedir(), '.tickwire'),
    volatile: config.volatile === true,
    tokenSecret: config.tokenSecret ?? '',
    trace: readFlag(config.trace, 'trace'),
    venue,
    declaration,
    environment,
    trading: readChoice(config.trading, 'trading', TRADING_MODES, 'off'),
    addresses: environment === 'custom' ? readAddresses(config, login) : (declaration.environments[environment] ?? {}),
    login: login.kind,
    account: declaration.multipleAccounts && !simulated ? readText(config.account, 'account') : '',
    redirectUri: readText(config.redirectUri, 'redirectUri'),
    credentials: simulated ? {} : readCredentials(config.credentials ?? {}, login),
    options: Object.fromEntries(declaration.options.map((item) => [item.name, readOption(config[item.name], item)])),
    config,
  };
}
