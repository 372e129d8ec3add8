import type { OrderTerms } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { decimal, type Big } from '../../model/decimal';
import { claimedBy, closableIn, closingTerms } from './force-open';
import { keyOf, keyText, type SaxoInstrument } from './instruments';
import { deny, lacksImmediateOrders } from './order-body';
import type { Portfolio } from './portfolio';
import { remember } from './remember';
import { groupOf } from './wire';

/** For this long after an order, the list of positions may not show its fill. */
const LIST_LAG_MS = 15_000;

/** Completes an order's terms with what Saxo must be told of whether it opens or closes a position. */
export class OpenClose {
  /** When an option was last ordered to open, by its key and the side that would close it. */
  private readonly openedAt = new Map<string, number>();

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
    if (native.ToOpenClose === 'ToOpen') remember(this.openedAt, key, this.clock.elapsed());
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
    const { instrument, side, quantity } = terms;
    const held = await this.closable(terms);
    if (held.gte(quantity ?? 0)) return true;
    if (held.gt(0))
      deny(`An order on ${instrument.symbol} either closes or opens, so close the ${decimal(held)} first.`);
    // Saxo refuses to close what is not held, while a sale that is wrongly said to open would write an option.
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
    if (isOwnChoice || hasForceOpen === false || portfolio.net.closable(instrument, side).lte(0)) return terms;
    const rows = await portfolio.list('/port/v1/positions').catch((error: unknown) => {
      if (hasForceOpen) throw error;
      return [];
    });
    const own = rows.filter((row) => keyText(keyOf(groupOf(row, 'PositionBase'))) === keyText(instrument));
    const closable = closableIn(own, side);
    const hasChoice = closable.forced.length > 0 && closable.netted.gt(0);
    const orders = hasChoice ? await portfolio.openOrders().catch(() => []) : [];
    return closingTerms(terms, closable, claimedBy(orders, terms));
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
