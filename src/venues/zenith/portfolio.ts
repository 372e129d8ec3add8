import type { OrderReport } from '../../model/broker';
import { Cache } from '../../model/cache';
import { TickwireError, toTickwireError } from '../../model/errors';
import { quoted } from '../../model/typed';
import { asId, type JsonObject } from '../../model/wire';
import { toOrder, type Stamp } from './account-mappers';
import type { Client } from './client';
import { isNotFound } from './errors';
import { OrderIds } from './order-ids';
import { normalMarket, rowsOf } from './wire';

const FRESH_MS = 3_600_000;
/** A list that is empty or lacks a code may be from a feed that was still starting. */
const DOUBTFUL_FRESH_MS = 5000;

export interface Account {
  id: string;
  provider: string;
  /** The login has no other. */
  only: boolean;
}

/** The chosen account, and its queries. */
export class Portfolio {
  readonly ids = new OrderIds();
  private readonly cache: Cache;
  /** The provider's order statuses. */
  private statuses: JsonObject[] = [];
  private serial = 0n;

  constructor(readonly client: Client) {
    this.cache = new Cache(client.context.clock);
  }

  async rows(topic: string, data?: JsonObject, item?: string): Promise<JsonObject[]> {
    return rowsOf(await this.client.call({ controller: 'Trading', topic, data }), item);
  }

  async query(topic: string, filter: JsonObject = {}, item?: string): Promise<JsonObject[]> {
    return this.rows(topic, { Account: (await this.account()).id, ...filter }, item);
  }

  /** The account must be named with its tag: with none, it is another account, with live money. */
  account(): Promise<Account> {
    return this.cache.get('account', FRESH_MS, async () => {
      const wanted = this.client.context.account;
      const accounts = await this.rows('QueryAccounts');
      const ids = accounts.map(({ ID }) => asId(ID, 'ID'));
      const index =
        wanted === '' && ids.length === 1 ? 0 : ids.findIndex((id) => id.toLowerCase() === wanted.toLowerCase());
      const id = ids[index];
      const { Provider } = accounts[index] ?? {};
      if (id === undefined) {
        const problem = wanted === '' ? `has ${ids.length} accounts` : `has no account ${quoted(wanted)}`;
        throw new TickwireError(
          'config',
          `This login ${problem}. Set account to one of: ${ids.slice(0, 50).join(', ') || 'none'}.`,
        );
      }
      if (typeof Provider !== 'string')
        throw new TickwireError('offline', `The feed of the account ${id} is not ready.`);
      await this.loadStatuses(Provider);
      return { id, provider: Provider, only: ids.length === 1 };
    });
  }

  /** For a security that states none: that of its holding, of the account, or of its only balance. It never rejects. */
  async currencyFor(Code: string, Exchange: string): Promise<string | null> {
    const soleCurrency = async (
      rows: Promise<JsonObject[]>,
      counts: (row: JsonObject) => boolean,
    ): Promise<string | null> => {
      const named = (await rows.catch(() => [])).filter(counts).map(({ Currency }) => Currency);
      const [only, ...others] = new Set(named.filter(Boolean));
      return typeof only === 'string' && others.length === 0 ? only : null;
    };
    const isHolding = (row: JsonObject): boolean =>
      row.Code === Code && normalMarket(String(row.Exchange)) === normalMarket(Exchange);
    // Prices and paper trading need no account to be chosen.
    const chosen = await this.account().catch(() => undefined);
    return (
      (await soleCurrency(this.query('QueryHoldings', { Exchange, Code }, 'Holding'), isHolding)) ??
      (await soleCurrency(this.rows('QueryAccounts'), ({ ID }) => !chosen || String(ID) === chosen.id)) ??
      (await soleCurrency(this.query('QueryBalances'), ({ Amount }) => Amount !== 0))
    );
  }

  /** The provider's routing targets. A server that will not list them leaves the choice to their codes. */
  async tradingMarkets(): Promise<JsonObject[]> {
    const data = { Provider: (await this.account()).provider };
    const load = (): Promise<JsonObject[]> =>
      this.client
        .call({ controller: 'Trading', topic: 'QueryTradingMarkets', data, ownPace: true })
        .then(rowsOf, (error: unknown) => {
          if (toTickwireError(error).cause.venueCode === undefined) throw error;
          return [];
        });
    const rows = await this.cache.get('trading markets', FRESH_MS, load);
    return rows.length > 0 ? rows : this.cache.get('trading markets', DOUBTFUL_FRESH_MS, load);
  }

  /** Live and lately finished ones. `urgent` goes ahead of other reads, for an order call that waits. */
  async orders(id?: string, urgent = false): Promise<OrderReport[]> {
    const OrderID = id === undefined ? undefined : this.ids.current(id);
    const data = { Account: (await this.account()).id, OrderID };
    const reply = await this.client
      .call({ controller: 'Trading', topic: 'QueryOrders', data, ownPace: urgent })
      .catch((error: unknown) => {
        if (OrderID !== undefined && isNotFound(error)) return [];
        throw error;
      });
    const rows = rowsOf(reply, 'Order');
    await this.learnStatuses(rows);
    return rows.map((row) => this.report(row)).filter((order) => order.id === (OrderID ?? order.id));
  }

  report(row: JsonObject): OrderReport {
    const order = toOrder(row, this.statuses, this.client.reportTime());
    const formerId = this.ids.former(order.id);
    return formerId === undefined ? order : { ...order, formerId };
  }

  get hasStatuses(): boolean {
    return this.statuses.length > 0;
  }

  /** Fails as `offline` for as long as the provider's list is empty. */
  async requireStatuses(): Promise<void> {
    if (!this.hasStatuses) await this.loadStatuses((await this.account()).provider);
    if (this.hasStatuses) return;
    throw new TickwireError('offline', "Zenith's list of order statuses is empty, so orders show as pending for now.");
  }

  /** Asks for the list again if it lacks the status of one of these orders. It never rejects. */
  async learnStatuses(rows: readonly JsonObject[]): Promise<void> {
    const unlisted = rows.find(({ Status }) => !this.statuses.some(({ Code }) => Code === Status));
    if (!unlisted) return;
    const load = async (): Promise<void> => this.loadStatuses((await this.account()).provider);
    await this.cache.get(`status ${String(unlisted.Status)}`, DOUBTFUL_FRESH_MS, load).catch(() => undefined);
  }

  /** Balances and holdings carry no time, so they are ordered by when we asked or heard. */
  stamp(): Stamp {
    return { time: this.client.context.clock.now(), sequence: ++this.serial };
  }

  private async loadStatuses(Provider: string): Promise<void> {
    const rows = await this.rows('QueryOrderStatuses', { Provider });
    if (rows.length > 0) this.statuses = rows;
  }
}
