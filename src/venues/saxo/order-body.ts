import type { OrderTerms } from '../../model/broker';
import { exactNumber } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { JsonObject } from '../../model/wire';
import { DURATIONS } from './account-mappers';
import type { SaxoInstrument } from './instruments';

const OURS =
  /^(AccountKey|Uic|AssetType|BuySell|Amount|AmountType|OrderType|OrderPrice|StopLimitPrice|OrderDuration|ManualOrder|ExternalReference|OrderId|PositionId)$/i;
const VALUE_NEUTRAL = ['ToOpenClose', 'IsForceOpen'];

function deny(message: string): never {
  throw new TickwireError('denied', message);
}

function durationOf({ instrument, type, timeInForce }: OrderTerms): string {
  const offered = (instrument as SaxoInstrument).durations(type);
  const rests = type !== 'market';
  const choices =
    timeInForce && (rests || timeInForce !== 'gtc')
      ? [DURATIONS[timeInForce]]
      : rests
        ? [DURATIONS.gtc, DURATIONS.day]
        : [DURATIONS.day, DURATIONS.ioc];
  return (
    choices.find((name) => offered?.includes(name) ?? true) ??
    deny(`A ${type} order on ${instrument.symbol} cannot be ${choices[0]}. Saxo offers ${offered?.join(', ')}.`)
  );
}

/** For a stop-limit order, `OrderPrice` is the trigger. */
export function orderBody(terms: OrderTerms, AccountKey: string): JsonObject {
  const instrument = terms.instrument as SaxoInstrument;
  return {
    ...terms.native,
    AccountKey,
    Uic: instrument.uic,
    AssetType: instrument.assetType,
    BuySell: terms.side === 'buy' ? 'Buy' : 'Sell',
    Amount: exactNumber(terms.quantity),
    OrderType: instrument.wireType(terms.type),
    OrderPrice: exactNumber(terms.stopPrice ?? terms.price),
    StopLimitPrice: terms.type === 'stopLimit' ? exactNumber(terms.price) : undefined,
    OrderDuration: { DurationType: durationOf(terms) },
    ManualOrder: false,
    ExternalReference: terms.wireId,
  };
}

export function vetOrder(terms: OrderTerms): string[] {
  const names = Object.keys(terms.native);
  const ours = names.find((name) => OURS.test(name));
  if (ours) deny(`native cannot set ${ours}: Tickwire sets it.`);
  // Related orders would otherwise be a way round allowedSymbols and the chosen account.
  for (const leg of names.filter((name) => /^Orders$/i.test(name)).flatMap((name) => terms.native[name])) {
    const foreign = Object.keys(leg ?? {}).find((name) =>
      /^(AccountKey|Uic|AssetType|Orders|ExternalReference)$/i.test(name),
    );
    if (foreign) deny(`A related order cannot set ${foreign}: it is on the same instrument and account.`);
  }
  orderBody(terms, '');
  return names.filter((name) => !VALUE_NEUTRAL.includes(name));
}

export function withRelatedOrders(body: JsonObject): JsonObject {
  const { AccountKey, Uic, AssetType, Orders } = body;
  if (!Array.isArray(Orders)) return body;
  return {
    ...body,
    Orders: Orders.map((leg: JsonObject) => ({ ManualOrder: false, ...leg, AccountKey, Uic, AssetType })),
  };
}
