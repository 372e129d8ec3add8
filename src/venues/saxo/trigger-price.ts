import { nonZero, type Decimal } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import { asDecimal, asObject, optional } from '../../model/wire';
import type { SaxoInstrument } from './instruments';
import { delayOf, flawOf } from './market-mappers';
import type { Rest } from './rest';
import { asTime, groupOf } from './wire';

const STALE_MS = 5 * 60_000;

/**
 * `StopIfTraded` follows the trades. Which side of the quote sets a plain `Stop` off is not documented, so the far side
 * is given: once the ask is through a sell stop, the bid is too.
 */
export async function fetchTriggerPrice(rest: Rest, instrument: SaxoInstrument, side: Side): Promise<Decimal | null> {
  const query = { Uic: instrument.uic, AssetType: instrument.assetType, FieldGroups: 'Quote,PriceInfoDetails' };
  const price = asObject(await rest.get('/trade/v1/infoprices', query), 'the price');
  const { MarketState, Bid, Ask } = groupOf(price, 'Quote');
  const age = rest.time.nowOrOurs() - (asTime(price.LastUpdated, 'LastUpdated') ?? 0);
  if (MarketState !== 'Open' || flawOf(price) !== null || delayOf(price) > 0 || age > STALE_MS) return null;
  const farSide = side === 'sell' ? Ask : Bid;
  const followsTrades = instrument.wireType('stop') === 'StopIfTraded';
  const trigger = followsTrades ? groupOf(price, 'PriceInfoDetails').LastTraded : farSide;
  return nonZero(optional(asDecimal, trigger, 'a price'));
}
