import type { OrderReport } from '../../model/broker';
import { Cache } from '../../model/cache';
import { TickwireError } from '../../model/errors';
import { quoted } from '../../model/typed';
import { asId, type JsonObject } from '../../model/wire';
import { toOrder, type Stamp } from './account-mappers';
import type { Client } from './client';
import { isNotFound } from './errors';
import { rowsOf } from './wire';

const FRESH_MS = 3_600_000;

export interface Account {
  id: string;
  /** The provider's order statuses. */
  statuses: JsonObject[];
}

/** The chosen account, and its queries. */
export class Portfolio {
  private readonly cache: Cache;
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
      const [id, { Provider } = {}] = [ids[index], accounts[index]];
      if (id === undefined) {
        const problem = wanted === '' ? `has ${ids.length} accounts` : `has no account ${quoted(wanted)}`;
        throw new TickwireError(
          'config',
          `This login ${problem}. Set account to one of: ${ids.slice(0, 50).join(', ') || 'none'}.`,
        );
      }
      if (typeof Provider !== 'string')
        throw new TickwireError('offline', `The feed of the account ${id} is not ready.`);
      return { id, statuses: await this.rows('QueryOrderStatuses', { Provider }) };
    });
  }

  /** Live and lately finished ones. */
  async orders(OrderID?: string): Promise<OrderReport[]> {
    const { statuses } = await this.account();
    const rows = await this.query('QueryOrders', { OrderID }, 'Order').catch((error: unknown) => {
      if (OrderID !== undefined && isNotFound(error)) return [];
      throw error;
    });
    return rows
      .map((row) => toOrder(row, statuses, this.client.context.clock.now()))
      .filter(({ id }) => id === (OrderID ?? id));
  }

  /** Balances and holdings carry no time, so they are ordered by when we asked or heard. */
  stamp(): Stamp {
    return { time: this.client.context.clock.now(), sequence: ++this.serial };
  }
}
