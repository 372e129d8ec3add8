import type { Clock } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import { OptionalStateFile } from '../../model/state-file';
import type { Exchange } from '../exchange/exchange';
import type { PublicTrade } from '../exchange/types';
import type { FrontRecords } from '../front';
import type { Holdback } from '../holdback';
import { accountOf, pricesOf, restoreAccount } from './account';
import { readAccount } from './read';

const FORMAT = 1;
const ACCOUNT_EVENTS = ['order', 'offBook', 'deposit', 'balance', 'position', 'forgotten'] as const;
/** A price that has moved by this share is worth a save of its own, and so are the trails that have followed it. */
const DRIFT = 0.001;
const LEAST_DRIFT_PAUSE_MS = 10_000;
/** A larger file waits longer, so that prices write about 4 MB a day at most. */
const DRIFT_PAUSE_MS_PER_BYTE = 20;

export interface Storage {
  path: string;
  /** The file cannot be read or written. */
  onTrouble(message: string): void;
}

/** Keeps a simulated account in one file, so that it outlasts its process. */
export class AccountStore {
  private readonly file: OptionalStateFile;
  private exchange: Exchange | undefined;
  private savedPrices: Record<string, Decimal> = {};
  private driftSavesFrom = 0;
  private saveIsDue = false;

  constructor(
    storage: Storage,
    private readonly records: FrontRecords | undefined,
    private readonly clock: Clock,
  ) {
    this.file = new OptionalStateFile(
      { path: storage.path, format: FORMAT, clock },
      'the simulator does not keep its account across restarts',
      ({ message }) => storage.onTrouble(message),
    );
  }

  /** The stored account on a new exchange. Null where there is none, or its file is damaged. */
  load(newExchange: (balances: Record<string, Decimal>) => Exchange): Exchange | null {
    return this.file.load((saved) => {
      const account = readAccount(saved);
      const exchange = newExchange(account.balances);
      restoreAccount(exchange, account);
      if (account.front) this.records?.restore(exchange, account.front);
      return exchange;
    });
  }

  /** Call it before the front listens: no client may hear of a change that a crash could still undo. */
  follow(exchange: Exchange, holdback: Holdback): void {
    this.exchange = exchange;
    this.savedPrices = pricesOf(exchange);
    this.driftSavesFrom = this.clock.elapsed() + LEAST_DRIFT_PAUSE_MS;
    const changed = (): void => {
      if (this.saveIsDue) return;
      this.saveIsDue = true;
      // One call makes several events, and the account is whole only after the last.
      holdback.until(Promise.resolve().then(() => this.save()));
    };
    for (const event of ACCOUNT_EVENTS) exchange.on(event, changed);
    exchange.on('trade', (trade) => (this.hasDrifted(exchange, trade) ? changed() : undefined));
  }

  async close(): Promise<void> {
    await this.save();
    await this.file.close();
  }

  private hasDrifted({ listings }: Exchange, { symbol, price }: PublicTrade): boolean {
    if (this.clock.elapsed() < this.driftSavesFrom) return false;
    const saved = this.savedPrices[symbol] ?? listings.get(symbol)?.price;
    return Math.abs(Number(price) / Number(saved) - 1) >= DRIFT;
  }

  private async save(): Promise<void> {
    const { exchange } = this;
    this.saveIsDue = false;
    if (!exchange) return;
    const account = accountOf(exchange);
    account.front = this.records?.take(exchange);
    const pauseMs = Math.max(LEAST_DRIFT_PAUSE_MS, JSON.stringify(account).length * DRIFT_PAUSE_MS_PER_BYTE);
    this.savedPrices = account.prices;
    this.driftSavesFrom = this.clock.elapsed() + pauseMs;
    await this.file.save(account);
  }
}
