/** An order in the shapes of Saxo's list and of its events. */
import type { JsonObject } from '../../model/wire';
import type { ExchangeOrder } from '../exchange/types';
import { stamp } from './gateway';
import { ACCOUNT, type Instrument } from './listings';
import { DURATIONS } from './order-request';
import type { Relation } from './relations';

function wireType({ type, trail }: ExchangeOrder, { AssetType }: Instrument): string {
  const stop = `${trail ? 'Trailing' : ''}Stop${AssetType === 'FxSpot' ? '' : 'IfTraded'}`;
  return { market: 'Market', limit: 'Limit', stop, stopLimit: 'StopLimit' }[type];
}

export function termsOf(order: ExchangeOrder, { Uic, AssetType }: Instrument): JsonObject {
  const { trail, notes } = order;
  const price = order.stopPrice ?? order.price;
  return {
    AccountId: ACCOUNT.AccountId,
    OrderId: String(order.id),
    Uic,
    AssetType,
    BuySell: order.side === 'buy' ? 'Buy' : 'Sell',
    Amount: +order.quantity,
    Price: price && +price,
    StopLimitPrice: order.type === 'stopLimit' ? Number(order.price) : undefined,
    TrailingStopDistanceToMarket: trail && Number(trail.distance),
    TrailingStopStep: trail && Number(trail.step),
    Duration: notes?.Duration ?? { DurationType: DURATIONS[order.timeInForce] },
    IsForceOpen: notes?.IsForceOpen === true,
    ToOpenClose: notes?.ToOpenClose,
    ExternalReference: order.clientId,
  };
}

export function eventOf(
  order: ExchangeOrder,
  instrument: Instrument,
  { OrderRelation, related }: Relation,
): JsonObject {
  return {
    ...termsOf(order, instrument),
    OrderType: wireType(order, instrument),
    OrderRelation,
    RelatedOrders: related.map(({ id }) => String(id)),
  };
}

export function rowOf(order: ExchangeOrder, instrument: Instrument, { OrderRelation, related }: Relation): JsonObject {
  const nested = (other: ExchangeOrder): JsonObject => {
    const { OrderId, Amount, Price, Duration } = termsOf(other, instrument);
    return { OrderId, Amount, OpenOrderType: wireType(other, instrument), OrderPrice: Price, Duration };
  };
  return {
    ...termsOf(order, instrument),
    OpenOrderType: wireType(order, instrument),
    FilledAmount: +order.filled || undefined,
    Status: OrderRelation.startsWith('IfDoneSlave') ? 'NotWorking' : 'Working',
    OrderTime: stamp(order.createdAt),
    OrderRelation,
    RelatedOpenOrders: related.map(nested),
  };
}
