import { openLogin, type Login, type LoginSettings } from '../auth/login';
import { takingPrefixes } from '../market/prefix';
import { closedError, type Clock } from '../model/clock';
import { TickwireError } from '../model/errors';
import type { Link, TokenSource, VenueContext, VenueSession } from '../model/venue';
import type { Simulator } from '../simulator';
import { VENUES } from '../venues';
import type { Secrets } from './secrets';
import type { Settings } from './settings';
import { startSimulation } from './simulation';

export type Entry = Pick<VenueContext, 'addresses' | 'login' | 'credentials' | 'tokens'>;

export function loginSettings(settings: Settings, clock: Clock): LoginSettings {
  const {
    loginId: id,
    stateDir,
    tokenSecret,
    environment,
    login,
    credentials,
    addresses,
    options,
    redirectUri,
  } = settings;
  const profile = settings.declaration.oauth ?? {};
  return {
    id,
    stateDir,
    tokenSecret,
    environment,
    login,
    credentials,
    addresses,
    options,
    redirectUri,
    profile,
    clock,
  };
}

export interface AccessContext extends Pick<VenueContext, 'clock' | 'notify' | 'trace' | 'lessons'> {
  secrets: Secrets;
  onLogin: () => void;
}

/** Where a connection's sessions dial and how they log in. It outlives them. */
export class Access {
  private prepared: Promise<Entry> | undefined;
  private simulator: Simulator | undefined;
  private login: Login | undefined;
  private closed = false;

  constructor(
    private readonly settings: Settings,
    private readonly context: AccessContext,
  ) {
    context.secrets.addCredentials(settings.credentials);
  }

  /** A chain of refresh tokens dies unless it is renewed, also while no node uses the connection. */
  keepLoginAlive(): void {
    const { login, environment } = this.settings;
    if (login === 'oauth' && environment !== 'simulator') this.entry().catch(() => undefined);
  }

  async openSession(signal: AbortSignal, link: () => Link): Promise<VenueSession> {
    const { clock, trace, lessons, notify } = this.context;
    const { venue, environment, trading, account, options } = this.settings;
    const [open, entry] = await Promise.all([venue.load(), this.entry()]);
    signal.throwIfAborted();
    const session = open({
      ...entry,
      environment,
      trading,
      account,
      options,
      clock,
      trace,
      lessons,
      signal,
      link,
      notify,
    });
    const { id: venueId, label } = venue.declaration;
    const venueIds = VENUES.map(({ declaration }) => declaration.id);
    session.resolve = takingPrefixes(session.resolve.bind(session), { venueId, label, environment, venueIds });
    return session;
  }

  entry(): Promise<Entry> {
    return this.closed ? Promise.reject(closedError()) : (this.prepared ??= this.prepare());
  }

  /** Gives a login that was refused one more try. */
  retry(): void {
    this.login?.retry();
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.prepared?.catch(() => undefined);
    await this.login?.close();
    await this.simulator?.close();
  }

  private async prepare(): Promise<Entry> {
    const { settings } = this;
    const { clock, secrets, notify, onLogin, trace } = this.context;
    if (settings.environment === 'simulator') this.simulator = await startSimulation(settings, clock, notify);
    const { addresses, login, credentials } = this.simulator?.front ?? settings;
    secrets.addCredentials(credentials);
    const entry = { addresses, login, credentials };
    if (login === 'key') {
      this.requireKey(entry);
      return { ...entry, tokens: null };
    }
    const stateDir = this.simulator ? null : settings.stateDir;
    this.login = openLogin({ ...loginSettings(settings, clock), ...entry, stateDir, notify, onLogin, trace });
    return { ...entry, tokens: this.concealing(this.login) };
  }

  /** Each token becomes a known secret before a venue can quote it. */
  private concealing(login: Login): TokenSource {
    const known = (token: string): string => {
      this.context.secrets.addToken(token);
      return token;
    };
    return {
      current: () => login.current().then(known),
      refused: (token) => login.refused(token).then(known),
      revoked: (reason) => login.revoked(reason),
      onRenewed: (listener) => login.onRenewed((token) => listener(known(token))),
    };
  }

  private requireKey({ login, credentials }: Omit<Entry, 'tokens'>): void {
    const { label, logins, publicMarketData } = this.settings.declaration;
    const missing = logins.find(({ kind }) => kind === login)?.required.filter((name) => !credentials[name]) ?? [];
    if (missing.length === 0 || publicMarketData) return;
    throw new TickwireError('auth', `${label} needs credentials: fill in ${missing.join(' and ')} in the connection.`);
  }
}
