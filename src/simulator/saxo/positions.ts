import { big, sum, type Big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { ExchangeOrder } from '../exchange/types';
import { ACCOUNT, canForceOpen } from './listings';
import { OrderRefused, type SaxoOrder } from './order-request';
import type { Reference } from './reference';

export interface NettingSwitches {
  /** The client's `ForceOpenDefaultValue`, for orders that do not say. */
  forceOpen: boolean;
  netting: 'FifoRealTime' | 'AverageRealTime' | 'FifoEndOfDay';
}

const signed = ({ side, filled }: ExchangeOrder): Big => big(filled).times(side === 'buy' ? 1 : -1);
const positionIdOf = ({ id }: ExchangeOrder): string => `7${id}`;
const standsApart = ({ notes }: ExchangeOrder): boolean => Boolean(notes?.IsForceOpen ?? notes?.PositionId);

/** Single positions. The wallet holds their sum; what is force-open is netted by no order but one that names it. */
export class Positions {
  /** The orders that open a force-open position, or close one. */
  private readonly apart: Map<number, ExchangeOrder>;

  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly switches: NettingSwitches,
  ) {
    this.apart = new Map([...exchange.orders].filter(([, order]) => standsApart(order)));
    exchange.on('order', ({ order }) => standsApart(order) && this.apart.set(order.id, order));
  }

  /** What is left of each force-open position: negative when short. */
  forcedOpen(symbol: string): { PositionId: string; amount: Big }[] {
    return this.openers(symbol)
      .map((opener) => ({
        PositionId: positionIdOf(opener),
        amount: sum([opener, ...this.closers(opener)].map(signed)),
      }))
      .filter(({ amount }) => !amount.eq(0));
  }

  /** Gives the order the client's default, and refuses one that does not fit the position that it names. */
  admit(order: SaxoOrder): SaxoOrder {
    const { symbol, side, quantity, notes = {} } = order;
    if (notes.PositionId === undefined) {
      const isForced = canForceOpen(this.reference.of(symbol)) && (notes.IsForceOpen ?? this.switches.forceOpen);
      return { ...order, notes: { ...notes, IsForceOpen: isForced || undefined } };
    }
    const position = this.forcedOpen(symbol).find(({ PositionId }) => PositionId === notes.PositionId);
    if (!position || position.amount.times(side === 'sell' ? 1 : -1).lt(quantity))
      throw new OrderRefused('OtherError', 'The order does not close that position.');
    return { ...order, notes: { ...notes, IsForceOpen: undefined } };
  }

  rows(): JsonObject[] {
    return this.exchange.wallet.listedPositions().flatMap(({ symbol, quantity }) => {
      const { Uic, AssetType } = this.reference.of(symbol);
      const row = (PositionId: string, amount: Big, facts: JsonObject): JsonObject => ({
        PositionId,
        PositionBase: { AccountId: ACCOUNT.AccountId, Uic, AssetType, Amount: amount.toNumber(), ...facts },
      });
      const forced = this.forcedOpen(symbol);
      const netted = big(quantity).minus(sum(forced.map(({ amount }) => amount)));
      const plain = netted.eq(0) ? [] : [row(`6${Uic}`, netted, { IsForceOpen: false, Status: 'Open' })];
      if (this.switches.netting !== 'FifoEndOfDay') {
        const facts = { IsForceOpen: true, Status: 'Open' };
        return [...plain, ...forced.map(({ PositionId, amount }) => row(PositionId, amount, facts))];
      }
      // Until the night, a position keeps its amount, and what has closed it is listed beside it.
      const unnetted = this.openers(symbol).flatMap((opener) => {
        const id = positionIdOf(opener);
        const closers = this.closers(opener);
        const isLeft = forced.some(({ PositionId }) => PositionId === id);
        const Status = closers.length === 0 ? 'Open' : isLeft ? 'PartiallyClosed' : 'Closed';
        const related = { IsForceOpen: true, Status: 'RelatedClose', RelatedPositionId: id };
        return [
          row(id, signed(opener), { IsForceOpen: true, Status }),
          ...closers.map((closer) => row(positionIdOf(closer), signed(closer), related)),
        ];
      });
      return [...plain, ...unnetted];
    });
  }

  private traded(): ExchangeOrder[] {
    return [...this.apart.values()].filter(({ filled }) => big(filled).gt(0));
  }

  private openers(symbol: string): ExchangeOrder[] {
    return this.traded().filter((order) => order.symbol === symbol && order.notes?.IsForceOpen === true);
  }

  private closers(opener: ExchangeOrder): ExchangeOrder[] {
    return this.traded().filter(({ notes }) => notes?.PositionId === positionIdOf(opener));
  }
}
