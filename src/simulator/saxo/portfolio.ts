import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { ExchangeOrder } from '../exchange/types';
import type { Faults } from '../faults';
import { ensEvents, type Activities, type Activity } from './activities';
import { invalid, page, Refused, type Request, type Route } from './gateway';
import { ACCOUNT, CLIENT_KEY, EMPTY_ACCOUNT } from './listings';
import { rowOf } from './order-rows';
import type { NettingSwitches, Positions } from './positions';
import type { Reference } from './reference';
import type { Relations } from './relations';
import { listSource, objectSource, type Resource, type Source } from './subscriptions';

/** False for the client's other account, which is empty. */
export function isOwn({ ClientKey = CLIENT_KEY, AccountKey }: JsonObject): boolean {
  if (ClientKey !== CLIENT_KEY) throw new Refused(401, '', 'used a wrong ClientKey');
  if (AccountKey !== ACCOUNT.AccountKey && AccountKey !== EMPTY_ACCOUNT.AccountKey)
    throw invalid('AccountKey', 'is not a key of this client');
  return AccountKey === ACCOUNT.AccountKey;
}

export interface PortfolioSwitches extends NettingSwitches {
  pageSize: number;
  /** The accounts may trade fractions of a share. */
  fractions: boolean;
}

/** The account in Saxo's shapes: rows, ENS events and history. */
export class Portfolio {
  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly relations: Relations,
    private readonly activities: Activities,
    private readonly singles: Positions,
    private readonly faults: Faults,
    private readonly switches: PortfolioSwitches,
  ) {}

  get routes(): Route[] {
    const { pageSize, fractions, forceOpen, netting } = this.switches;
    const list = (path: RegExp, rows: (query: JsonObject) => JsonObject[]): Route => [
      'GET',
      path,
      (request: Request) => page(request, this.query(request.query) ? rows(request.query) : [], pageSize),
    ];
    const accounts = [ACCOUNT, EMPTY_ACCOUNT].map((account) => ({
      ...account,
      ClientKey: CLIENT_KEY,
      Currency: 'USD',
      AccountType: 'Normal',
      FractionalOrderEnabled: fractions,
      FractionalOrderEnabledAssetTypes: fractions ? ['Stock'] : [],
    }));
    return [
      [
        'GET',
        /^\/port\/v1\/clients\/me$/,
        () => ({
          ClientKey: CLIENT_KEY,
          DefaultAccountKey: ACCOUNT.AccountKey,
          DefaultAccountId: ACCOUNT.AccountId,
          ForceOpenDefaultValue: forceOpen,
          PositionNettingProfile: netting,
          PositionNettingMode: netting === 'FifoEndOfDay' ? 'EndOfDay' : 'Intraday',
        }),
      ],
      ['GET', /^\/port\/v1\/accounts\/me$/, (request) => page(request, accounts, pageSize)],
      ['GET', /^\/port\/v1\/balances$/, ({ query }) => this.balance(this.query(query))],
      list(/^\/port\/v1\/orders$/, (query) => this.orders(query, (order) => this.faults.visibleToQueries(order))),
      list(/^\/port\/v1\/netpositions$/, () => this.positions()),
      list(/^\/port\/v1\/positions$/, () => this.singles.rows()),
      list(/^\/ens\/v1\/activities$/, (query) => ensEvents(this.past(query))),
      list(/^\/cs\/v1\/audit\/orderactivities$/, (query) =>
        this.past(query)
          .filter(({ fields }) => fields.Status !== 'TrailingStopOrderMove')
          .map(({ sequence, fields }) => ({ LogId: `9${sequence}`, ...fields })),
      ),
    ];
  }

  get resources(): Record<string, Resource> {
    const resource = (open: (own: boolean, args: JsonObject) => Source): Resource => ({
      open: (args) => open(isOwn(args), args),
      leastRefreshMs: 200,
    });
    return {
      '/port/v1/orders': resource((own, args) => listSource('OrderId', () => this.orders(args, () => own))),
      '/port/v1/netpositions': resource((own) => listSource('NetPositionId', () => (own ? this.positions() : []))),
      '/port/v1/balances': resource((own) => objectSource(() => this.balance(own))),
      '/ens/v1/activities': { open: (args) => this.events(args), leastRefreshMs: 0, events: true },
    };
  }

  private query(query: JsonObject): boolean {
    if (this.faults.failQueries) throw new Refused(503);
    if (query.ClientKey === undefined) throw invalid('ClientKey', 'is required');
    return isOwn(query);
  }

  private past({ OrderId, FromDateTime }: JsonObject): Activity[] {
    const from = typeof FromDateTime === 'string' ? Date.parse(FromDateTime) : 0;
    const isAsked = ({ id }: ExchangeOrder): boolean => OrderId === undefined || OrderId === String(id);
    return this.activities.all.filter(
      ({ order, time }) => time >= from && isAsked(order) && this.faults.visibleToQueries(order),
    );
  }

  private events(args: JsonObject): Source {
    if (!Array.isArray(args.Activities)) throw invalid('Activities', 'is required');
    return this.activities.source(args.SequenceId, isOwn(args));
  }

  /** Unless all are asked for, a leg that waits shows only inside its entry. */
  private orders({ Status, OrderId }: JsonObject, isShown: (order: ExchangeOrder) => boolean): JsonObject[] {
    return [...this.exchange.openOrders(), ...(Status === 'All' ? this.relations.waitingLegs() : [])]
      .filter((order) => (OrderId === undefined || OrderId === String(order.id)) && isShown(order))
      .map((order) => rowOf(order, this.reference.of(order.symbol), this.relations.of(order)));
  }

  private positions(): JsonObject[] {
    return this.exchange.wallet.listedPositions().map(({ symbol, quantity, averagePrice: open }) => {
      const { Uic, AssetType, Symbol } = this.reference.of(symbol);
      const ProfitLossOnTrade =
        big(this.exchange.market(symbol).bid[0]).minus(open).times(quantity).round(2).toNumber() || 0;
      return {
        NetPositionId: `${Symbol}__${AssetType}`,
        NetPositionBase: {
          AccountId: ACCOUNT.AccountId,
          Uic,
          AssetType,
          Amount: +quantity,
          HasForceOpenPositions: this.singles.forcedOpen(symbol).length > 0,
        },
        NetPositionView: { AverageOpenPrice: +open, ProfitLossOnTrade },
      };
    });
  }

  /** The wallet pays for every position in full, so each adds its whole value to the total. */
  private balance(own: boolean): JsonObject {
    const { wallet } = this.exchange;
    const { total, locked } = own ? wallet.funds('USD') : { total: '0', locked: '0' };
    const worth = (own ? wallet.positions() : []).reduce(
      (sum, { symbol, quantity }) => sum.plus(big(quantity).times(this.exchange.market(symbol).bid[0])),
      big(total),
    );
    return {
      Currency: 'USD',
      CashBalance: +total,
      CashAvailableForTrading: big(total).minus(locked).toNumber(),
      TotalValue: worth.round(2).toNumber(),
    };
  }
}
