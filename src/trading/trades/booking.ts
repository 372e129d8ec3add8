/** Which trades an order's fills open and close. No I/O. */
import { big, decimal, smaller, sum, type Big } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import type { Placement } from '../journal/placement';
import type { Booked, Traded, TradeState } from '../journal/trade-record';
import type { OrderFills } from './order-fills';
import { exitSide, minus, NOTHING, partOf, plus, present, remaining, signOf, withExit } from './trade';

/** The trades on the order's holding. */
export interface OpenTrades {
  get(key: string): TradeState | undefined;
  /** Oldest first. */
  onSide(side: Side): Iterable<TradeState>;
  /** When its entry was sent, if it has exits. `-Infinity` where it has no entry, as after `protect`. */
  guardedSince?(trade: TradeState): number | undefined;
  /** What the account holds beside them. Negative when short. */
  unowned: Big;
}

export interface Booking {
  /** Those that have changed. */
  trades: TradeState[];
  booked: Booked;
  unowned: Big;
}

/** The trades of its symbol and strategy that an order can close without naming them, oldest first. */
function* closableBy(
  { closes = [], symbol, side, strategy, hasExits, time }: Placement,
  open: OpenTrades,
): Generator<TradeState> {
  for (const trade of open.onSide(exitSide(side))) {
    // An entry with exits is sent only when the account shows nothing for it to reduce.
    const wasGone = hasExits === true && trade.entryTime < time;
    if (trade.symbol === symbol && trade.strategy === strategy && !wasGone && !closes.includes(trade.key)) yield trade;
  }
}

/** The order was not meant for that bracket: it is another's exit, was sized around the exits, or came before. */
function spares({ exitOf, byShare, time }: Placement, guardedSince: number | undefined): boolean {
  return guardedSince !== undefined && (exitOf !== undefined || byShare === true || guardedSince > time);
}

function newTrade(placement: Placement, entryTime: number): TradeState {
  const { ref, clientOrderId, strategy, symbol, permanentId, side, base, currency, multiplier = '1', step } = placement;
  const instrument = { symbol, permanentId, base, currency, multiplier, step };
  return { key: ref, id: clientOrderId, strategy, side, ...instrument, entry: NOTHING, exit: NOTHING, entryTime };
}

/** One order's way into the trades. It works on copies. */
class Entries {
  readonly changed = new Map<string, TradeState>();
  readonly shares: Map<string, Big>;
  unowned: Big;

  constructor(
    private readonly placement: Placement,
    private readonly open: OpenTrades,
    private readonly time: number,
  ) {
    this.shares = new Map(placement.booked?.shares.map(({ trade, filled }) => [trade, big(filled)]));
    this.unowned = open.unowned;
  }

  trade(key: string): TradeState | undefined {
    return this.changed.get(key) ?? this.open.get(key);
  }

  /** New fills close trades, then take what no trade owns, and only then open a trade. */
  addFills(fills: Traded): void {
    const { placement, open } = this;
    const { side, base, reduceOnly, hasExits, ref, closes = [] } = placement;
    let rest = fills;
    const take = (most: Big): Traded => {
      const part = partOf(rest, smaller(most, big(rest.filled)), rest.filled);
      rest = minus(rest, part);
      return part;
    };
    const close = (keys: Iterable<{ key: string }>, most: (trade: TradeState) => Big): void => {
      for (const { key } of keys) {
        if (rest.filled === '0') return;
        const trade = this.trade(key);
        if (trade && most(trade).gt(0)) this.add(trade, take(most(trade)));
      }
    };
    const takeUnowned = (most: Big): void => {
      if (most.gt(0) && rest.filled !== '0')
        this.unowned = this.unowned.plus(big(take(most).quantity).times(signOf(side)));
    };
    const isPurchase = side === 'buy' && base !== undefined;
    const unlessSpared = (trade: TradeState): Big =>
      spares(placement, open.guardedSince?.(trade)) ? big(0) : present(trade);

    close(
      closes.map((key) => ({ key })),
      remaining,
    );
    close(closableBy(placement, open), unlessSpared);
    if (!isPurchase && !hasExits) takeUnowned(this.unowned.times(-signOf(side)));
    close(closableBy(placement, open), present);
    // What has just been sold was there, whatever the list said.
    if (!hasExits) close(closableBy(placement, open), remaining);
    if (reduceOnly === true || (side === 'sell' && base !== undefined)) takeUnowned(big(rest.filled));
    if (rest.filled !== '0') this.add(this.trade(ref) ?? newTrade(placement, this.time), rest);
  }

  /** A late price or fee, or a corrected fill, goes to the trades that have the order's fills, by their shares. */
  spread(change: Traded, filledBefore: Big): void {
    const shares = [...this.shares];
    const isAllInTrades = sum(shares.map(([, filled]) => filled)).eq(filledBefore);
    let rest = change;
    for (const [index, [key, filled]] of shares.entries()) {
      const part = isAllInTrades && index === shares.length - 1 ? rest : partOf(change, filled, filledBefore);
      const trade = this.trade(key);
      rest = minus(rest, part);
      if (trade) this.add(trade, part);
    }
  }

  private add(trade: TradeState, part: Traded): void {
    const { ref, exitReason = 'signal' } = this.placement;
    const { key } = trade;
    const isEntry = key === ref;
    const changed = isEntry
      ? { ...trade, entry: plus(trade.entry, part) }
      : withExit(trade, part, this.time, exitReason);
    this.changed.set(key, changed);
    this.shares.set(key, big(part.filled).plus(this.shares.get(key) ?? 0));
  }
}

/** Notes whether the order still keeps the trade open and, once its fills have come, whether it is an estimate. */
function withProgress(trade: TradeState, ref: string, { canFill, isCounting, isEstimated }: OrderFills): TradeState {
  const others = trade.awaits?.filter((other) => other !== ref) ?? [];
  const awaits = isCounting || (canFill && trade.key === ref) ? [...others, ref] : others;
  const estimated = trade.estimated ?? ((isEstimated && !isCounting) || undefined);
  const isSame = awaits.length === (trade.awaits?.length ?? 0) && estimated === trade.estimated;
  return isSame ? trade : { ...trade, awaits: awaits.length > 0 ? awaits : undefined, estimated };
}

/** Books what is new of an order. Undefined if nothing is. `open` gives no closed trade. */
export function book(placement: Placement, fills: OrderFills, open: OpenTrades): Booking | undefined {
  const before = placement.booked?.traded ?? NOTHING;
  const change = minus(fills.traded, before);
  const rise = big(change.filled);
  if (rise.lt(0) && !fills.isCorrected) return undefined;

  const entries = new Entries(placement, open, fills.time);
  const hasChanged = Object.values(change).some((amount) => amount !== '0');
  if (rise.gt(0)) entries.addFills(change);
  else if (hasChanged) entries.spread(change, big(before.filled));

  const trades = [...entries.shares.keys()].flatMap((key) => {
    const trade = entries.trade(key);
    const changed = trade && withProgress(trade, placement.ref, fills);
    return changed && changed !== open.get(key) ? [changed] : [];
  });
  if (!hasChanged && trades.length === 0) return undefined;
  const shares = [...entries.shares].map(([trade, filled]) => ({ trade, filled: decimal(filled) }));
  return { trades, booked: { traded: fills.traded, shares }, unowned: entries.unowned };
}
