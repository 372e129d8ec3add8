import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { OrderTable } from '../../account/order-table';
import type { Clock } from '../../model/clock';
import { big, larger, smaller, type Big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import type { Ledger } from '../journal/ledger';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { Reducible } from '../request/size';
import { claimsOn, total, type Claim, type HoldingName } from './claims';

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

/** An exit cancels such an order if it is in the way. */
function givesWay(placement: Placement | undefined): placement is Placement {
  return placement !== undefined && !placement.exit && placement.type !== 'market';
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
  known({ symbol, base }: HoldingName): Holding {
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

  /** What an order of that side could reduce. */
  held({ quantity }: Holding, side: Side): Big {
    return larger(side === 'sell' ? quantity : quantity.neg(), big(0));
  }

  /** With `exitsOnly`, no other order counts: on a margined position none locks anything, and an exit comes first. */
  reducible(holding: Holding, name: HoldingName, side: Side, exitsOnly = false): Reducible {
    const held = this.held(holding, side);
    const isAhead = ({ placement }: Claim): boolean => placement?.exit === true || placement?.type === 'market';
    const claims = this.claims(name, side).filter((claim) => !exitsOnly || isAhead(claim));
    const unclaimed = held.minus(total(claims));
    const free = larger(smaller(holding.available ?? unclaimed, unclaimed), big(0));
    const own = total(claims.filter(({ placement }) => placement));
    return { held, free, foreign: larger(held.minus(free).minus(own), big(0)) };
  }

  /** What a new exit could sell, once it has cancelled its rivals. */
  freeForExit(holding: Holding, name: HoldingName, side: Side): Big {
    const claims = this.claims(name, side);
    const unclaimed = this.held(holding, side).minus(total(claims));
    const ofRivals = total(claims.filter(({ placement }) => givesWay(placement)));
    return larger(smaller(holding.available ?? unclaimed, unclaimed).plus(ofRivals), big(0));
  }

  /** Of those of Tickwire's open orders that `counts`, oldest first. */
  ownClaims(name: HoldingName, side: Side, counts: (placement: Placement) => boolean): Claim[] {
    return this.claims(name, side).filter(({ placement }) => placement !== undefined && counts(placement));
  }

  /** Tickwire's own orders that must go, newest first, so that the open orders take no more than is `staying`. */
  rivals(instrument: Instrument, side: Side, staying: Big): Placement[] {
    // An entry with exits of its own is meant to open the opposite position, and takes nothing from a margined one.
    const competes = ({ placement }: Claim): boolean =>
      !instrument.margined || (placement !== undefined && !placement.hasExits);
    const claims = this.claims(instrument, side).filter(competes);
    let excess = total(claims).minus(larger(staying, big(0)));
    return claims.reverse().flatMap(({ placement, quantity }) => {
      if (excess.lte(0) || !givesWay(placement)) return [];
      excess = excess.minus(quantity);
      return placement;
    });
  }

  /** What the orders of other programs keep any exit from. */
  lockedElsewhere({ quantity, available }: Holding, instrument: Instrument, side: Side): Big {
    if (instrument.margined || this.context.account.venue?.broker.reportsInStep) return big(0);
    const claims = this.claims(instrument, side);
    const foreign = total(claims.filter(({ placement }) => !placement));
    // A coin's balance also shows what is locked through its other symbols.
    return available ? larger(foreign, quantity.minus(available).minus(total(claims)).plus(foreign)) : foreign;
  }

  /** How many stops rest on that symbol, or are on their way. */
  stopsOn(symbol: string): number {
    const { orders, ledger } = this.context;
    const inFlight = [...ledger.unsettled].filter(({ outcome }) => outcome === undefined);
    const all = [...orders.open().map(({ state }) => state), ...inFlight];
    return all.filter((order) => order.symbol === symbol && (order.type === 'stop' || order.type === 'stopLimit'))
      .length;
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

  private claims(name: HoldingName, side: Side): Claim[] {
    return claimsOn(name, side, this.context.orders, this.context.ledger);
  }

  private hasMarketOrderUnderWay(symbol: string): boolean {
    const { orders, ledger } = this.context;
    const isMarket = (order: { symbol: string; type?: string; timeInForce?: string }): boolean =>
      order.symbol === symbol && (order.type === 'market' || (order.type === 'limit' && order.timeInForce === 'ioc'));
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
