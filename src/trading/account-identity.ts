import type { BrokerSession } from '../account/broker-session';
import type { AccountIdentity } from '../model/broker';
import { messageOf } from '../model/errors';
import type { Notify } from '../model/venue';
import { isObject } from '../model/wire';
import type { AccountFiles } from './account-files';
import { deny } from './request/amounts';
import type { TradingSettings } from './settings';

/** The accounts of this process that send real orders. */
const trading = new Set<IdentityCheck>();

export interface IdentityContext {
  settings: TradingSettings;
  files: AccountFiles;
  notify: Notify;
  venue(): BrokerSession | undefined;
  /** Takes another journal of this same account in. */
  absorb(path: string): void;
}

/** Asks the venue which account this is, where that decides which journal applies or who else trades it. */
export class IdentityCheck {
  private identity: Promise<AccountIdentity | null> | undefined;
  private siblings: string[];
  private readonly warnedOf = new WeakSet<IdentityCheck>();

  constructor(private readonly context: IdentityContext) {
    const { trading: mode, declaration, environment, volatile } = context.settings;
    const isReal = mode !== 'paper' && !volatile;
    this.siblings = isReal && declaration.multipleAccounts ? context.files.siblingJournals() : [];
    // Each connection to the built-in simulator has an account of its own.
    if (mode === 'venue' && environment !== 'simulator') trading.add(this);
  }

  /** One account has several names, blank among them if it is the default. Its journal must not depend on the name. */
  async requireWholeJournal(venue: BrokerSession): Promise<void> {
    if (this.siblings.length === 0) return;
    const { files } = this.context;
    try {
      const { names = [] } = (await this.identify(venue)) ?? {};
      const own = new Set(names.map((name) => files.journalFor(name)));
      for (const path of this.siblings.filter((sibling) => own.has(sibling))) this.context.absorb(path);
      this.siblings = [];
    } catch (error) {
      deny(`An earlier journal may belong to this account, and could not be taken in. ${messageOf(error)}`);
    }
  }

  /** Never rejects. */
  async warnOfTwins(venue: BrokerSession): Promise<void> {
    if (!trading.has(this)) return;
    const idOf = (check: IdentityCheck, session: BrokerSession | undefined): Promise<string | undefined> =>
      Promise.resolve(session && check.identify(session)).then(
        (identity) => identity?.id,
        () => undefined,
      );
    for (const other of trading) {
      if (other === this || other.place !== this.place || this.warnedOf.has(other)) continue;
      const [id, otherId] = await Promise.all([idOf(this, venue), idOf(other, other.context.venue())]);
      // An account that has never traded may not tell its id.
      const isSame = id !== undefined && otherId !== undefined ? id === otherId : this.hasSameKey(other);
      if (!isSame || this.warnedOf.has(other)) continue;
      this.warn(other);
      other.warn(this);
    }
  }

  close(): void {
    trading.delete(this);
  }

  private get place(): string {
    const { declaration, environment, addresses } = this.context.settings;
    return JSON.stringify([declaration.id, environment, addresses.apiUrl ?? addresses.streamUrl]);
  }

  private hasSameKey(other: IdentityCheck): boolean {
    const keyOf = ({ context }: IdentityCheck): unknown => {
      const { credentials } = context.settings.config;
      return isObject(credentials) ? credentials.apiKey : undefined;
    };
    const isOneAccountPerKey = !this.context.settings.declaration.multipleAccounts;
    return isOneAccountPerKey && Boolean(keyOf(this)) && keyOf(this) === keyOf(other);
  }

  private warn(other: IdentityCheck): void {
    const { config, id } = other.context.settings;
    const twin = typeof config.name === 'string' && config.name !== '' ? config.name : id;
    const risk = 'Each has its own limits, halt, exits and used ids, so halting one leaves the other trading.';
    this.warnedOf.add(other);
    this.context.notify('notice', `The connection "${twin}" trades this same account. ${risk} Use one for both.`);
  }

  private identify({ broker }: BrokerSession): Promise<AccountIdentity | null> {
    const ask = async (): Promise<AccountIdentity | null> => {
      let identity: AccountIdentity | null = null;
      try {
        return (identity = await (broker.identify?.() ?? Promise.resolve(null)));
      } finally {
        if (!identity) this.identity = undefined;
      }
    };
    return (this.identity ??= ask());
  }
}
