import type { Clock } from '../model/clock';
import { AccountFiles } from '../trading/account-files';
import { liveBracketsIn, symbolsOf } from '../trading/stored-brackets';
import { BY } from './clean-up';
import type { Connection } from './connection';
import { waitFor } from './scene';

const LOAD_WAIT_MS = 10_000;

export type StandIn = (trading: 'off' | 'venue') => Connection;

/** Reaches the account at the venue, with its own journal and limits, whatever the connection's Trading is. */
export class RealAccount {
  private readonly standIns = new Map<string, Connection>();

  constructor(
    private readonly owner: Connection,
    private readonly standIn: StandIn,
    private readonly clock: Clock,
  ) {}

  /** Opening it wakes no bracket, so no order can result. */
  get reader(): Connection {
    const isTrading = this.owner.settings.trading === 'venue';
    // Volatile accounts are not shared, and a session feeds one at a time.
    if (this.owner.settings.volatile) return this.trader;
    return isTrading && this.owner.overview() ? this.owner : this.opened('off');
  }

  /** Why the account must not be opened for orders; null if it may. */
  get obstacle(): string | null {
    const { settings } = this.owner;
    if (settings.volatile)
      return settings.environment === 'simulator'
        ? null
        : 'This connection keeps no journal, so it could not clean up.';
    if (settings.trading === 'venue' && this.owner.overview()) return null;
    const files = new AccountFiles({ ...settings, trading: 'venue' });
    const stored = [files.journal, ...files.siblingJournals()].flatMap(liveBracketsIn);
    const others = stored.filter(({ id }) => !id.startsWith(`${BY}-`));
    if (others.length === 0) return null;
    const symbols = symbolsOf(others).join(', ');
    return `The real account has open brackets on ${symbols}, whose exits could fire. Set Trading to venue, and deploy.`;
  }

  async openForOrders(signal: AbortSignal): Promise<Connection> {
    const { trader } = this;
    await trader.query('accounts').catch(() => undefined);
    await waitFor(this.clock, LOAD_WAIT_MS, () => trader.overview()?.current === true, signal);
    return trader;
  }

  /** A paper connection's own `release` does not reach the real account. */
  release(): void {
    void this.standIns.get('venue')?.command('release');
  }

  /** The reader goes first, or the account would be opened once more for it. */
  async close(): Promise<void> {
    for (const mode of ['off', 'venue']) await this.standIns.get(mode)?.close();
  }

  private get trader(): Connection {
    return this.owner.settings.trading === 'venue' ? this.owner : this.opened('venue');
  }

  private opened(trading: 'off' | 'venue'): Connection {
    const connection = this.standIns.get(trading) ?? this.standIn(trading);
    this.standIns.set(trading, connection);
    return connection;
  }
}
