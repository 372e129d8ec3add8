import { within, type Clock, type Release } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Rates } from '../../model/instrument';
import type { AccountOverview, Fill, OpenTrade } from '../../model/payloads';
import type { AccountListener, AccountOptions } from '../watcher';
import type { AccountMemory } from './memory';
import { readStatement, type PriceSession, type Statement } from './statement';
import { fillKey } from './total';

const ANSWER_WITHIN_MS = 50_000;
/** A fill can be told some time after it happened. One from long before the last total is in that total. */
const LATEST_FILL_MS = 600_000;
const MAX_WAITING_FILLS = 20_000;
const NO_RATES: Rates = { pairs: [] };

/** What a portfolio uses of a connection. */
export interface PortfolioConnection {
  overview(): AccountOverview | null;
  openTrades(): OpenTrade[];
  placedBy(clientOrderId: string): string | undefined;
  watchAccount(options: AccountOptions, listener: AccountListener): Release;
  open(): Release;
  valuing<T>(work: (session: PriceSession) => Promise<T>): Promise<T>;
}

export interface PortfolioSource {
  /** The same for as long as it is the same account. */
  id: string;
  label: string;
  /** With `none` it only gives prices. */
  account: 'venue' | 'paper' | 'none';
  connection: PortfolioConnection;
}

/** Reads one source for a portfolio, and collects its fills between totals. */
export class SourceReader {
  /** Why the last reading is incomplete. */
  failure: TickwireError | null = null;
  private readonly releases: Release[];
  private readonly fills = new Map<string, Fill>();

  constructor(
    readonly source: PortfolioSource,
    private readonly clock: Clock,
  ) {
    const listener: AccountListener = { message: ({ payload }) => this.note(payload as Fill), error: () => undefined };
    const { connection, account } = source;
    this.releases = account === 'none' ? [] : [connection.watchAccount({ kinds: ['fill'] }, listener)];
    this.releases.push(connection.open());
  }

  get isReady(): boolean {
    return this.source.account === 'none' || this.source.connection.overview()?.current === true;
  }

  /** Starts a reading. Null where there is no account, or it cannot be read now. */
  async statement(last: AccountMemory | undefined): Promise<Statement | null> {
    const { connection, account, label } = this.source;
    this.failure = null;
    if (account === 'none') return null;
    const overview = connection.overview();
    if (!overview?.current) {
      this.failure = new TickwireError('offline', `The ${label} account cannot be read now.`);
      return null;
    }
    for (const fill of overview.fills) this.note(fill);
    const counted = new Set(last?.fillKeys);
    const since = (last?.time ?? -Infinity) - LATEST_FILL_MS;
    for (const [key, { time }] of this.fills) if (counted.has(key) || time < since) this.fills.delete(key);
    const isOwn = ({ clientOrderId }: Fill): boolean => connection.placedBy(clientOrderId ?? '') !== undefined;
    const fills = [...this.fills.values()].map((fill) => ({ fill, own: isOwn(fill) }));
    const openTrades = connection.openTrades();
    return this.ask((session) => readStatement(session, overview, { fills, openTrades }, account === 'paper'));
  }

  async rates(assets: readonly string[]): Promise<Rates> {
    if (this.failure || assets.length < 2) return NO_RATES;
    return (await this.ask(async (session) => session.rates?.(assets))) ?? NO_RATES;
  }

  /** That statement is now part of a total. */
  counted({ fills }: Statement): void {
    for (const { fill } of fills) this.fills.delete(fillKey(fill));
  }

  close(): void {
    for (const release of this.releases.splice(0)) release();
  }

  private note(fill: Fill): void {
    if (this.fills.size < MAX_WAITING_FILLS) this.fills.set(fillKey(fill), fill);
  }

  private async ask<T>(work: (session: PriceSession) => Promise<T>): Promise<T | null> {
    const late = (): Error => new TickwireError('offline', `${this.source.label} gave no prices in time.`);
    try {
      return await within(this.clock, ANSWER_WITHIN_MS, this.source.connection.valuing(work), late);
    } catch (error) {
      this.failure = toTickwireError(error);
      return null;
    }
  }
}
