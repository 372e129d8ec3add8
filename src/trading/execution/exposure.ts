import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { OrderState } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Clock } from '../../model/clock';
import { big, type Big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import type { Ledger } from '../journal/ledger';
import { fits, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { Reducible } from '../request/size';

/** For this long after a fill, a list of positions may not show it. */
export const LIST_LAG_MS = 15_000;
const MARKET_ORDER_WAIT_MS = 2000;

/** A position that a list has shown, and the symbol's turnover at that moment. */
interface Baseline {
  position: Big;
  net: Big;
  /** Taken from the account's events, before any order asked. */
  isPresumed?: true;
}

export interface Holding {
  /** Negative when short. */
  quantity: Big;
  /** What the venue has not locked, where it says. */
  available: Big | null;
}

export interface ExposureContext {
  account: Account;
  orders: OrderTable;
  ledger: Ledger;
  clock: Clock;
  /** A paper account's lists never lag. */
  paper: boolean;
}

function expectedFrom(baseline: Baseline, net: Big): Big {
  return baseline.position.plus(net).minus(baseline.net);
}

function nearestToZero(a: Big, b: Big): Big {
  if (a.times(b).lte(0)) return big(0);
  return a.abs().lt(b.abs()) ? a : b;
}

/** What the account holds, and how much of it open orders have already claimed. */
export class Exposure {
  private readonly baselines = new Map<string, Baseline>();

  constructor(private readonly context: ExposureContext) {
    if (!context.paper) context.account.changes.onChange(() => this.presumeBaselines());
  }

  /** As the events have left it. */
  known({ symbol, base }: { symbol: string; base?: string | null }): Holding {
    const { balances, positions } = this.context.account;
    if (!base) return { quantity: big(positions.get(symbol)?.quantity ?? 0), available: null };
    const { total = '0', available = null } = balances.get(base) ?? {};
    return { quantity: big(total), available: available === null ? null : big(available) };
  }

  /** Asks the venue. If it does not answer, the events serve, as long as they flow. */
  async read(venue: BrokerSession, instrument: Instrument): Promise<Holding> {
    const { account, orders, paper } = this.context;
    const { symbol, base } = instrument;
    if (!paper) await account.changes.until(() => !this.hasMarketOrderUnderWay(symbol), MARKET_ORDER_WAIT_MS);
    const netBefore = orders.turnover(symbol).net;
    await (base === null ? account.loadPositions(venue) : account.loadBalances(venue)).catch((error: unknown) => {
      if (!account.isCurrent) throw error;
    });
    const holding = this.known(instrument);
    if (base !== null || paper) return holding;
    return { quantity: this.allowingForLag(symbol, holding.quantity, netBefore), available: null };
  }

  /** The cash that a share of it may spend. */
  async cash(venue: BrokerSession, { symbol, currency }: Instrument): Promise<Big> {
    const balance = (await this.context.account.loadBalances(venue)).find(({ asset }) => asset === currency);
    const cash = big(balance?.available ?? balance?.total ?? 0);
    return cash.gt(0) ? cash : deny(`The account has no ${currency ?? 'cash'} to spend on ${symbol}.`);
  }

  reducible({ quantity, available }: Holding, symbol: string, side: Side): Reducible {
    const signed = side === 'sell' ? quantity : quantity.neg();
    const held = signed.gt(0) ? signed : big(0);
    const unclaimed = held.minus(this.claimed(symbol, side));
    const free = available?.lt(unclaimed) ? available : unclaimed;
    return { held, free: free.gt(0) ? free : big(0) };
  }

  /**
   * An order can wait for the disk and the venue's pace. The result denies it if the position has been closed
   * meanwhile, since a venue with no reduce-only flag would open the opposite one.
   */
  watchPosition(holding: Holding, { symbol, side, quantity = '0' }: Placement): () => void {
    const { orders } = this.context;
    const netBefore = orders.turnover(symbol).net;
    return (): void => {
      const position = holding.quantity.plus(orders.turnover(symbol).net).minus(netBefore);
      const held = side === 'sell' ? position : position.neg();
      if (held.lt(quantity)) deny(`The position in ${symbol} shrank while this order waited, so it was not sent.`);
    };
  }

  /** What the open orders of that side would take, those in flight or in doubt included. A pair counts once. */
  private claimed(symbol: string, side: Side): Big {
    const { orders, ledger } = this.context;
    const claims = new Map<string, Big>();
    const claim = (key: string, placement: Placement | undefined, quantity: Big): void => {
      const group = placement?.pair ?? key;
      if (!placement?.tied && quantity.gt(claims.get(group) ?? 0)) claims.set(group, quantity);
    };
    for (const { state } of orders.possiblyOpen()) {
      if (state.symbol !== symbol || state.side !== side) continue;
      const rest = big(state.quantity ?? 0).minus(state.filled);
      const placement = ledger.placements.get(state.ref ?? '') ?? this.lostTiedExit(state);
      claim(state.listId ?? `order ${state.id}`, placement, rest);
    }
    for (const placement of ledger.unsettled) {
      const isClaim = placement.symbol === symbol && placement.side === side && placement.outcome !== 'released';
      if (isClaim) claim(`order ${placement.amends ?? placement.ref}`, placement, big(placement.quantity ?? 0));
    }
    return [...claims.values()].reduce((sum, quantity) => sum.plus(quantity), big(0));
  }

  /** Until the search has found it, such an exit shows as a stranger's order, and a take-profit as a stop-limit. */
  private lostTiedExit(order: OrderState): Placement | undefined {
    const asAsked: OrderState = order.type === 'stopLimit' ? { ...order, type: 'limit' } : order;
    const couldBe = (placement: Placement): boolean =>
      !placement.lookalikes?.includes(order.id) && fits(placement, asAsked);
    return [...this.context.ledger.unsettled].find((placement) => placement.tied && couldBe(placement));
  }

  private hasMarketOrderUnderWay(symbol: string): boolean {
    const { orders, ledger } = this.context;
    const isMarket = (order: { symbol: string; type?: string }): boolean =>
      order.symbol === symbol && order.type === 'market';
    const inFlight = [...ledger.unsettled].filter(({ outcome }) => outcome === undefined);
    return inFlight.some(isMarket) || orders.open().some(({ state }) => isMarket(state));
  }

  /** Else the first list of a position could come just after a sale, with nothing to hold it against. */
  private presumeBaselines(): void {
    const { account, orders } = this.context;
    if (!account.isCurrent) return;
    for (const { symbol, quantity } of account.positions.current()) {
      const baseline = this.baselines.get(symbol);
      const position = big(quantity);
      const { net } = orders.turnover(symbol);
      // A position's events can lag behind the fills that built it up.
      const hasCaughtUp =
        baseline?.isPresumed &&
        !this.wasReducedLately(symbol, position) &&
        position.abs().gt(expectedFrom(baseline, net).abs());
      if (!baseline || hasCaughtUp) this.baselines.set(symbol, { position, net, isPresumed: true });
    }
  }

  private wasReducedLately(symbol: string, position: Big): boolean {
    const { orders, clock } = this.context;
    return clock.elapsed() - orders.turnover(symbol).lastAt[position.gt(0) ? 'sell' : 'buy'] < LIST_LAG_MS;
  }

  /** A list that does not show the last sale yet would have the position sold twice, into a short. */
  private allowingForLag(symbol: string, listed: Big, netBefore: Big): Big {
    const { orders, clock } = this.context;
    const { net, lastAt } = orders.turnover(symbol);
    const baseline = this.baselines.get(symbol) ?? { position: listed, net: netBefore };
    const expected = expectedFrom(baseline, net);
    if (this.wasReducedLately(symbol, listed)) {
      this.baselines.set(symbol, baseline);
      return nearestToZero(listed, expected);
    }
    const mayLagAnEntry = clock.elapsed() - Math.max(lastAt.buy, lastAt.sell) < LIST_LAG_MS;
    const lagsAnEntry = mayLagAnEntry && !baseline.isPresumed && expected.abs().gt(listed.abs());
    const position = lagsAnEntry ? expected : listed;
    this.baselines.set(symbol, { position, net });
    return listed;
  }
}
