import { big, type Big } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import { holdingName, type HoldingRecord, type TradeChange, type TradeState } from './trade-record';

/** The open trades on one holding, each side oldest first. */
interface Owners extends Record<Side, Map<string, TradeState>> {
  /** What they hold together and the account should show. Negative when short. */
  net: Big;
}

function netOf({ side, entry, exit, missing = '0' }: TradeState): Big {
  const quantity = big(entry.quantity).minus(exit.quantity).minus(missing);
  return side === 'buy' ? quantity : quantity.neg();
}

/** The trades as the journal's lines leave them. A closed one stays only until it is filed and no bracket shows it. */
export class RecordedTrades {
  readonly holdings = new Map<string, HoldingRecord>();
  /** The closed ones that are not in the file of closed trades yet, by key. */
  readonly unfiled = new Map<string, TradeState>();
  /** That file is from before a reset, until the next `filed` line. */
  wasReset = false;
  private readonly byKey = new Map<string, TradeState>();
  private readonly byHolding = new Map<string, Owners>();

  get(key: string): TradeState | undefined {
    return this.byKey.get(key);
  }

  all(): TradeState[] {
    return [...this.byKey.values()];
  }

  open(): TradeState[] {
    return this.all().filter(({ closed }) => !closed);
  }

  /** Oldest first. */
  openOn(holding: string, side: Side): Iterable<TradeState> {
    return this.byHolding.get(holding)?.[side].values() ?? [];
  }

  hasOpenOn(holding: string): boolean {
    return this.byHolding.has(holding);
  }

  netOn(holding: string): Big {
    return this.byHolding.get(holding)?.net ?? big(0);
  }

  apply({ trades, holding }: TradeChange): void {
    for (const trade of trades) this.put(trade);
    if (holding) this.holdings.set(holding.name, holding);
  }

  markFiled(keys: readonly string[], isShown: (key: string) => boolean): void {
    this.wasReset = false;
    for (const key of keys) {
      this.unfiled.delete(key);
      const trade = this.byKey.get(key);
      if (trade?.closed && isShown(key)) this.byKey.set(key, { ...trade, filed: true });
      else if (trade?.closed) this.byKey.delete(key);
    }
  }

  /** `isTraded` says whether any order that the journal still has is on that holding. */
  prune(isShown: (key: string) => boolean, isTraded: (holding: string) => boolean): void {
    for (const { key, filed } of this.byKey.values()) if (filed && !isShown(key)) this.byKey.delete(key);
    for (const name of this.holdings.keys()) if (!this.hasOpenOn(name) && !isTraded(name)) this.holdings.delete(name);
  }

  /** Adds the trades of another journal of the same account. Where both have some, the holding is counted anew. */
  absorb(other: RecordedTrades): void {
    for (const holding of other.holdings.values()) {
      if (!this.hasOpenOn(holding.name)) this.holdings.set(holding.name, holding);
      else if (other.hasOpenOn(holding.name)) this.holdings.delete(holding.name);
    }
    for (const trade of other.all()) if (!this.byKey.has(trade.key)) this.put(trade);
  }

  /** The fewest changes that give all of this again. */
  carriedOver(): TradeChange[] {
    const holdings = [...this.holdings.values()].map((holding) => ({ trades: [], holding }));
    return [...this.all().map((trade) => ({ trades: [trade] })), ...holdings];
  }

  private put(trade: TradeState): void {
    const before = this.byKey.get(trade.key);
    const staysInPlace = before && !trade.closed && holdingName(before) === holdingName(trade);
    if (before && !before.closed) this.leaveHolding(before, Boolean(staysInPlace));
    // `protect` can take over all of a trade, which then has never been one.
    if (trade.closed && big(trade.entry.filled).eq(0)) this.byKey.delete(trade.key);
    else this.byKey.set(trade.key, trade);
    if (trade.closed && !trade.filed && this.byKey.has(trade.key)) this.unfiled.set(trade.key, trade);
    if (trade.closed) return;
    const owners = this.byHolding.get(holdingName(trade)) ?? { buy: new Map(), sell: new Map(), net: big(0) };
    owners[trade.side].set(trade.key, trade);
    owners.net = owners.net.plus(netOf(trade));
    this.byHolding.set(holdingName(trade), owners);
  }

  private leaveHolding(trade: TradeState, keepsPlace: boolean): void {
    const owners = this.byHolding.get(holdingName(trade));
    if (!owners) return;
    owners.net = owners.net.minus(netOf(trade));
    if (keepsPlace) return;
    owners[trade.side].delete(trade.key);
    if (owners.buy.size + owners.sell.size === 0) this.byHolding.delete(holdingName(trade));
  }
}
