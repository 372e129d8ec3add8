import type { OrderTerms } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big, decimal, larger, sum, type Big } from '../../model/decimal';
import { claimedBy, closableIn, closingTerms, lessNamed, type Closable, type Naming } from './force-open';
import { keyOf, keyText, type SaxoInstrument } from './instruments';
import { deny, lacksImmediateOrders } from './order-body';
import type { Portfolio } from './portfolio';
import { KEPT, remember } from './remember';
import { groupOf } from './wire';

/** For this long after an order, the list of positions may not show its fill. */
const LIST_LAG_MS = 15_000;

/** Completes an order's terms with what Saxo must be told of whether it opens or closes a position. */
export class OpenClose {
  /** When an option or a force-open position was last ordered to open, by its key and the side that would close it. */
  private readonly openedAt = new Map<string, number>();
  /** By instrument, the orders that have named one of its positions. */
  private readonly namings = new Map<string, Naming[]>();
  /** What the position that those terms name would have left. */
  private readonly leftBy = new WeakMap<OrderTerms, Big>();

  constructor(
    private readonly portfolio: Portfolio,
    private readonly clock: Clock,
  ) {}

  /** It only reads. */
  async complete(asked: OrderTerms): Promise<OrderTerms> {
    const { isOption, canForceOpen } = asked.instrument as SaxoInstrument;
    const terms = lacksImmediateOrders(asked) ? await this.asDayOrder(asked) : asked;
    if (isOption) return this.withIntent(terms);
    return canForceOpen ? this.withPosition(terms) : terms;
  }

  placed({ instrument, side, native }: OrderTerms): void {
    const key = `${keyText(instrument as SaxoInstrument)} ${side === 'buy' ? 'sell' : 'buy'}`;
    if (native.ToOpenClose === 'ToOpen' || native.IsForceOpen === true)
      remember(this.openedAt, key, this.clock.elapsed());
  }

  accepted(terms: OrderTerms, orderId: string): void {
    const left = this.leftBy.get(terms);
    if (!left) return;
    const key = keyText(terms.instrument as SaxoInstrument);
    const naming = { orderId, positionId: String(terms.native.PositionId), left };
    remember(this.namings, key, [...(this.namings.get(key) ?? []), naming].slice(-KEPT));
  }

  /** Where an instrument has no order that trades at once or not at all, a position must still be able to leave. */
  private async asDayOrder(terms: OrderTerms): Promise<OrderTerms> {
    if (terms.isExit || (await this.closable(terms)).gte(terms.quantity ?? 0)) return { ...terms, timeInForce: 'day' };
    return deny(`A limit order on ${terms.instrument.symbol} cannot be ImmediateOrCancel.`);
  }

  private async withIntent(terms: OrderTerms): Promise<OrderTerms> {
    const ToOpenClose = terms.native.ToOpenClose ?? (terms.isExit || (await this.closes(terms)) ? 'ToClose' : 'ToOpen');
    return { ...terms, native: { ...terms.native, ToOpenClose } };
  }

  private async closes(terms: OrderTerms): Promise<boolean> {
    const { instrument, quantity } = terms;
    const held = await this.closable(terms);
    if (held.gte(quantity ?? 0)) return true;
    if (held.gt(0))
      deny(`An order on ${instrument.symbol} either closes or opens, so close the ${decimal(held)} first.`);
    // Saxo refuses to close what is not held, while a sale that is wrongly said to open would write an option.
    return this.mayBeUnlisted(terms);
  }

  private mayBeUnlisted({ instrument, side }: OrderTerms): boolean {
    const openedAt = this.openedAt.get(`${keyText(instrument as SaxoInstrument)} ${side}`) ?? -Infinity;
    return this.clock.elapsed() - openedAt < LIST_LAG_MS;
  }

  /** An order that says `IsForceOpen` itself, or brings related orders, is meant to open. */
  private async withPosition(terms: OrderTerms): Promise<OrderTerms> {
    const { portfolio } = this;
    const { side, native } = terms;
    const instrument = terms.instrument as SaxoInstrument;
    const hasForceOpen = portfolio.net.hasForceOpen(instrument);
    const isOwnChoice = native.IsForceOpen !== undefined || native.Orders !== undefined;
    const seemsHeld = hasForceOpen !== false && portfolio.net.closable(instrument, side).gt(0);
    if (isOwnChoice || !(seemsHeld || this.mayBeUnlisted(terms))) return terms;
    const rows = await portfolio.list('/port/v1/positions').catch((error: unknown) => {
      if (hasForceOpen) throw error;
      return [];
    });
    const own = rows.filter((row) => keyText(keyOf(groupOf(row, 'PositionBase'))) === keyText(instrument));
    return this.namingPosition(terms, closableIn(own, side));
  }

  private async namingPosition(terms: OrderTerms, listed: Closable): Promise<OrderTerms> {
    const key = keyText(terms.instrument as SaxoInstrument);
    const hasChoice = listed.forced.length > 0 && listed.netted.gt(0);
    const orders = hasChoice ? await this.portfolio.openOrders().catch(() => []) : [];
    const namings = this.namings.get(key) ?? [];
    const netting = orders.filter(({ id }) => !namings.some(({ orderId }) => orderId === id));
    const claimed = claimedBy(netting, terms);
    const unnamed = lessNamed(listed, namings);
    const amounts = [...unnamed.forced.map(({ amount }) => amount), larger(unnamed.netted.minus(claimed), big(0))];
    const free = terms.mayBeCut ? sum(amounts) : amounts.reduce(larger);
    // Too little is left, so an order that named a position has ended without closing it.
    const isOutdated = free.lt(terms.quantity ?? 0);
    if (isOutdated) this.namings.delete(key);
    const closable = isOutdated ? listed : unnamed;
    const closing = closingTerms(terms, closable, claimed);
    const named = closable.forced.find(({ id }) => id === closing.native.PositionId);
    if (named) this.leftBy.set(closing, named.amount.minus(closing.quantity ?? 0));
    return closing;
  }

  /** A position that was last heard of is believed while Saxo does not answer, so that it can be closed. */
  private async closable({ instrument, side }: OrderTerms): Promise<Big> {
    const heard = (): Big => this.portfolio.net.closable(instrument as SaxoInstrument, side);
    await this.portfolio.positions().catch((error: unknown) => {
      if (heard().lte(0)) throw error;
    });
    return heard();
  }
}
