import { big, type Big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type RefusalReason } from '../exchange/types';
import type { Activities } from './activities';
import { OrderRefused, type SaxoOrder } from './order-request';
import type { Reference } from './reference';
import { OCO, type Relations } from './relations';

/** As a share of the entry's price. */
const FARTHEST_LEG = 0.2;
const CODES: Readonly<Record<RefusalReason, string>> = {
  symbol: 'IllegalInstrumentId',
  'cancel-only': 'InstrumentNotAllowed',
  'no-market-orders': 'OrderTypeNotSupported',
  'above-cap': 'OtherError',
  tick: 'PriceNotInTickSizeIncrements',
  step: 'AmountNotInLotSize',
  funds: 'InsufficientCash',
  'would-take': 'OnWrongSideOfMarket',
  'would-trigger': 'OnWrongSideOfMarket',
  'no-such-order': 'OrderNotFound',
  finished: 'OrderNotFound',
  'below-filled': 'TooLateToChangeOrder',
};
const NOT_PLACED = { ErrorInfo: { ErrorCode: 'OrderNotPlaced', Message: 'Another order of the request was refused.' } };

export interface DeskSwitches {
  fractions: boolean;
  /** When a related order is refused, the others of its call go live, or none does. */
  refusedLeg: 'others-live' | 'none-live';
  /** What becomes of two orders that are sent as a pair. Users report all three. */
  pairs: 'linked' | 'unlinked' | 'illegal';
  /** Where a refused order's end shows, after ENS has told of its request. */
  rejections: 'ens' | 'history';
}

/** An order of a call, read when its turn comes, so that its refusal is its own. */
export type Pending = () => SaxoOrder;

/** Its result, or the `ErrorInfo` of its refusal. */
export function orRefusal(work: () => JsonObject): JsonObject {
  try {
    return work();
  } catch (error) {
    if (error instanceof OrderRefused) return { ErrorInfo: { ErrorCode: error.ErrorCode, Message: error.Message } };
    if (!(error instanceof Refusal)) throw error;
    return { ErrorInfo: { ErrorCode: CODES[error.reason], Message: `Refused:\r\n${error.reason}` } };
  }
}

const receipt = ({ id, clientId }: ExchangeOrder): JsonObject => ({ OrderId: String(id), ExternalReference: clientId });
const unfilled = ({ quantity, filled }: ExchangeOrder): Big => big(quantity).minus(filled);

/** Carries out order calls under Saxo's rules. Each method returns the body of the reply, or throws its refusal. */
export class OrderDesk {
  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly relations: Relations,
    private readonly activities: Activities,
    private readonly switches: DeskSwitches,
  ) {}

  /** A leg with no reference of its own inherits the entry's. */
  place(request: SaxoOrder, pending: readonly Pending[] = []): JsonObject {
    const entry = this.relations.draft(request);
    const { legs, Orders } = this.draftLegs(pending, (leg) => {
      this.vetLeg(entry, leg);
      leg.clientId ??= entry.clientId;
    });
    if (legs.length < pending.length && this.switches.refusedLeg === 'none-live') return this.nonePlaced(Orders);
    if (legs.length === 2) this.requireOco(entry);
    this.recordingRefusal([entry], () => {
      this.vetAmount(entry);
      this.relations.placeEntry(entry, legs);
    });
    return { ...receipt(entry), Orders: Orders.length > 0 ? Orders : undefined };
  }

  placePair(pending: readonly Pending[]): JsonObject {
    const { pairs, refusedLeg } = this.switches;
    if (pairs === 'illegal') throw new OrderRefused('IllegalRequest', 'The request is not valid.');
    const { legs, Orders } = this.draftLegs(pending, (leg) => {
      this.requireOco(leg);
      this.vetAmount(leg);
    });
    const [first, second] = legs;
    if (!second && refusedLeg === 'none-live') return this.nonePlaced(Orders);
    this.recordingRefusal(legs, () => {
      if (first && second && pairs === 'linked') this.exchange.placeLinked(first, second, OCO);
      else for (const leg of legs) this.exchange.place(leg);
    });
    return { Orders };
  }

  /** The order becomes what the call says, so a term that the call leaves out is lost. */
  modify(id: number, request: SaxoOrder): JsonObject {
    const { quantity, price, stopPrice, trail, notes } = request;
    const changes = { quantity, price, stopPrice, trail, notes };
    const leg = this.relations.waitingLegs().find((one) => one.id === id);
    if (leg) this.activities.add(Object.assign(leg, changes), { Status: 'Changed', SubStatus: 'Confirmed' });
    else {
      this.vetAmount({ ...request, id });
      this.exchange.amend(id, changes).trail = trail;
    }
    return { OrderId: String(id) };
  }

  cancel(id: number): JsonObject {
    if (!this.relations.cancelWaiting(id)) this.exchange.cancel(id);
    return {};
  }

  /** The call was acknowledged, and an event then refuses it. */
  refuseLate(id: number, Status: 'Changed' | 'Cancelled'): JsonObject {
    const order = this.exchange.orders.get(id);
    if (!order) throw new Refusal('no-such-order');
    for (const SubStatus of ['Requested', 'Rejected']) this.activities.add(order, { Status, SubStatus });
    return { OrderId: String(id) };
  }

  private draftLegs(
    pending: readonly Pending[],
    vet: (leg: SaxoOrder) => void,
  ): { legs: ExchangeOrder[]; Orders: JsonObject[] } {
    const legs: ExchangeOrder[] = [];
    const Orders = pending.map((read) =>
      orRefusal(() => {
        const request = read();
        vet(request);
        const leg = this.relations.draft(request);
        legs.push(leg);
        return receipt(leg);
      }),
    );
    return { legs, Orders };
  }

  private nonePlaced(Orders: readonly JsonObject[]): JsonObject {
    return { ...NOT_PLACED, Orders: Orders.map((leg) => (leg.ErrorInfo ? leg : NOT_PLACED)) };
  }

  /** A refused order has had an id, and leaves events. */
  private recordingRefusal(orders: readonly ExchangeOrder[], place: () => void): void {
    try {
      place();
    } catch (error) {
      for (const order of orders) {
        this.activities.add(order, { Status: 'Placed', SubStatus: 'Requested' });
        this.activities.add(order, { Status: 'Placed', SubStatus: 'Rejected' }, this.switches.rejections === 'history');
      }
      throw error;
    }
  }

  private requireOco({ symbol }: SaxoOrder): void {
    if (this.reference.details(this.reference.of(symbol)).IsOcoOrderSupported === false)
      throw new OrderRefused('OrderTypeNotSupported', 'OCO orders are not supported for this instrument.');
  }

  private vetLeg(entry: SaxoOrder, leg: SaxoOrder): void {
    const base = Number(entry.price ?? entry.stopPrice ?? this.exchange.market(entry.symbol).last);
    const distance = (Number(leg.stopPrice ?? leg.price) - base) / base;
    const belongsAbove = (leg.type === 'limit') === (entry.side === 'buy');
    if (leg.side === entry.side || belongsAbove !== distance > 0)
      throw new OrderRefused('WrongSideOfRelatedOrder', 'The order is on the wrong side of its entry.');
    if (Math.abs(distance) > FARTHEST_LEG)
      throw new OrderRefused('TooFarFromEntryOrder', 'The order is too far from its entry.');
  }

  /** An option is closed only as far as it is held. */
  private vetClosing({ id, symbol, side, quantity, notes }: SaxoOrder): void {
    if (notes?.ToOpenClose !== 'ToClose') return;
    const held = this.exchange.wallet.held(this.exchange.market(symbol).listing).times(side === 'sell' ? 1 : -1);
    const filled = (id !== undefined && this.exchange.orders.get(id)?.filled) || 0;
    if (held.plus(filled).lt(quantity)) throw new OrderRefused('NotOwned', 'There is no such position to close.');
  }

  /** Shares cannot be sold short, and those that other orders would sell are taken. A pair counts once. */
  private vetAmount(request: SaxoOrder): void {
    const { id, symbol, side, quantity } = request;
    this.vetClosing(request);
    if (this.reference.of(symbol).AssetType !== 'Stock') return;
    if (!this.switches.fractions && !big(quantity).mod(1).eq(0))
      throw new OrderRefused('AmountNotInLotSize', 'The account cannot trade fractions of a share.');
    if (side === 'buy') return;
    const amended = id === undefined ? undefined : this.exchange.orders.get(id);
    const sells = this.exchange.openOrders().filter((order) => order.symbol === symbol && order.side === 'sell');
    const others = new Map(sells.map((order) => [order.linkId ?? order.id, unfilled(order)]));
    if (amended) others.delete(amended.linkId ?? amended.id);
    const owned = this.exchange.wallet.positions().find((holding) => holding.symbol === symbol)?.quantity ?? '0';
    const wanted = big(quantity).minus(amended?.filled ?? 0);
    if (wanted.gt(owned)) throw new OrderRefused('NotOwned', 'The account does not own that many shares.');
    if ([...others.values()].reduce((sum, amount) => sum.plus(amount), wanted).gt(owned))
      throw new OrderRefused(
        'SellOrdersAlreadyExistForOwnedContracts',
        'Sell orders already exist for the shares owned.',
      );
  }
}
