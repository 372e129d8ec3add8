import type { AccountIdentity } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import type { AccountInfo } from '../../model/payloads';
import { quoted } from '../../model/typed';
import { asId, asObject, asString, optional, type JsonObject } from '../../model/wire';
import type { Rest } from './rest';

const ACCOUNTS = '/port/v1/accounts/me';

/** Requests take these keys, while people and many rows use the id. */
export interface Keys {
  ClientKey: string;
  AccountKey: string;
}

export interface Account {
  id: string;
  keys: Keys;
  isDefault: boolean;
}

/** The login's accounts, and the one that the connection's `account` property chooses. */
export class Accounts {
  /** The chosen account's row, once it has been read. */
  private row: JsonObject | undefined;
  private choice: Promise<Account> | undefined;

  constructor(
    private readonly rest: Rest,
    private readonly wanted: string,
  ) {}

  chosen(): Promise<Account> {
    return (this.choice ??= this.choose().catch((error: unknown) => {
      this.choice = undefined;
      throw error;
    }));
  }

  /** False until the account has been read. */
  allowsFractions(assetType: string): boolean {
    const { FractionalOrderEnabled, FractionalOrderEnabledAssetTypes: types } = this.row ?? {};
    const isLeftOut = Array.isArray(types) && types.length > 0 && !types.includes(assetType);
    return FractionalOrderEnabled === true && !isLeftOut;
  }

  async identify(): Promise<AccountIdentity> {
    const { id, keys, isDefault } = await this.chosen();
    const names = new Set([id, id.toLowerCase(), id.toUpperCase(), keys.AccountKey]);
    return { id, names: isDefault ? ['', ...names] : [...names] };
  }

  async list(): Promise<AccountInfo[]> {
    const chosen = await this.chosen().catch(() => undefined);
    return (await this.rest.list(ACCOUNTS)).map((row) => {
      const id = asId(row.AccountId, 'AccountId');
      const name = optional(asString, row.DisplayName ?? row.AccountType, 'DisplayName');
      return { id, name, currency: optional(asString, row.Currency, 'Currency'), selected: id === chosen?.id };
    });
  }

  private async choose(): Promise<Account> {
    const { rest, wanted } = this;
    const [me, rows] = await Promise.all([rest.get('/port/v1/clients/me'), rest.list(ACCOUNTS)]);
    const client = asObject(me, 'the client');
    const usual = rows.length === 1 ? rows[0] : rows.find(({ AccountKey }) => AccountKey === client.DefaultAccountKey);
    const isNamed = ({ AccountId, AccountKey }: JsonObject): boolean =>
      String(AccountId).toLowerCase() === wanted.toLowerCase() || AccountKey === wanted;
    const row = wanted === '' ? usual : rows.find(isNamed);
    if (!row) {
      const ids = rows.map(({ AccountId }) => asId(AccountId, 'AccountId')).join(', ');
      throw new TickwireError('config', `This login has no account ${quoted(wanted)}. Set account to one of ${ids}.`);
    }
    const keys = {
      ClientKey: asString(row.ClientKey ?? client.ClientKey, 'ClientKey'),
      AccountKey: asString(row.AccountKey, 'AccountKey'),
    };
    this.row = row;
    return { id: asId(row.AccountId, 'AccountId'), keys, isDefault: row === usual };
  }
}
