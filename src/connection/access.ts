import { closedError, type Clock } from '../model/clock';
import { TickwireError } from '../model/errors';
import type { Notify, VenueContext } from '../model/venue';
import type { Simulator } from '../simulator';
import type { Secrets } from './secrets';
import type { Settings } from './settings';
import { startSimulation } from './simulation';

export type Entry = Pick<VenueContext, 'addresses' | 'login' | 'credentials' | 'tokens'>;

/** Where a connection's sessions dial and how they log in. It outlives them. */
export class Access {
  private prepared: Promise<Entry> | undefined;
  private simulator: Simulator | undefined;
  private closed = false;

  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
    private readonly secrets: Secrets,
    private readonly notify: Notify,
    private readonly onLogin: () => void,
  ) {
    secrets.addCredentials(settings.credentials);
  }

  entry(): Promise<Entry> {
    return this.closed ? Promise.reject(closedError()) : (this.prepared ??= this.prepare());
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.prepared?.catch(() => undefined);
    await this.simulator?.close();
  }

  private async prepare(): Promise<Entry> {
    const { settings, clock } = this;
    if (settings.environment === 'simulator') this.simulator = await startSimulation(settings, clock);
    const { addresses, login, credentials } = this.simulator?.front ?? settings;
    const entry = { addresses, login, credentials };
    if (login === 'key') this.requireKey(entry);
    return { ...entry, tokens: null };
  }

  private requireKey({ login, credentials }: Omit<Entry, 'tokens'>): void {
    const { label, logins, publicMarketData } = this.settings.declaration;
    const missing = logins.find(({ kind }) => kind === login)?.required.filter((name) => !credentials[name]) ?? [];
    if (missing.length === 0 || publicMarketData) return;
    throw new TickwireError('auth', `${label} needs credentials: fill in ${missing.join(' and ')} in the connection.`);
  }
}
