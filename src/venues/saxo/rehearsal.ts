import { isObject, type JsonObject } from '../../model/wire';
import type { GuessCheck, VenuePart } from '../../rehearsal/venue-part';
import { DURATIONS } from './account-mappers';
import type { SaxoInstrument } from './instruments';

const rowsIn = (list: unknown): JsonObject[] => (Array.isArray(list) ? list.filter(isObject) : []);

const guesses: GuessCheck[] = [
  {
    name: 'indicativeIsOrdinary',
    claim: 'Indicative is the ordinary type of a watch-list price.',
    after: 'prices',
    async settle({ session, instrument }) {
      if (!instrument) return null;
      const { raw } = await session.quote(instrument);
      const { MarketState, PriceTypeBid } = isObject(raw) && isObject(raw.Quote) ? raw.Quote : ({} as JsonObject);
      return MarketState === 'Open' && PriceTypeBid === 'Indicative' ? [true, 'An open market has it.'] : null;
    },
  },
  {
    name: 'pairAsOrders',
    claim: 'A pair is sent as Orders with two whole orders.',
    after: 'exits',
    settle({ bracket, outcome }) {
      if (bracket?.heldBy === 'venue') return [true, 'The stop and the target rest as a pair.'];
      return bracket?.heldBy === 'mixed' && outcome === 'failed' ? [false, 'Only the stop was taken.'] : null;
    },
  },
  {
    name: 'legsAreNamed',
    claim: 'A reply names legs by their reference, or in the order sent.',
    after: 'exits',
    async settle({ session, bracket, legs = [] }) {
      if (bracket?.heldBy !== 'venue') return null;
      const listed = await session.broker.openOrders();
      const isRight = legs.every((leg) => listed.some(({ id, type }) => id === leg.id && type === leg.type));
      return [isRight && legs.length === 2, `${legs.length} legs were compared with the open list.`];
    },
  },
  {
    name: 'stopRowShowsPair',
    claim: "The open list takes an OrderId, and a stop's row repeats the terms of its take-profit.",
    after: 'exits',
    async settle({ session, bracket, legs = [] }) {
      const stop = legs.find(({ stopPrice }) => stopPrice !== null);
      if (bracket?.heldBy !== 'venue' || !stop) return null;
      const selected = (await session.broker.accounts()).find(({ selected }) => selected);
      const accounts = rowsIn(((await session.native({ path: '/port/v1/accounts/me' })) as JsonObject).Data);
      const { ClientKey, AccountKey } = accounts.find(({ AccountId }) => AccountId === selected?.id) ?? {};
      const query = { ClientKey, AccountKey, Status: 'All', OrderId: stop.id };
      const rows = rowsIn(((await session.native({ path: '/port/v1/orders', query })) as JsonObject).Data);
      if (rows.length !== 1) return [false, `It listed ${rows.length} orders for one id.`];
      const repeats = rowsIn(rows[0]?.RelatedOpenOrders).some(({ OrderPrice }) => OrderPrice !== undefined);
      return [repeats, `The stop's row ${repeats ? 'has' : 'lacks'} the price of the take-profit.`];
    },
  },
];

export const part: VenuePart = {
  guesses,
  takesIoc(instrument) {
    const { durations, wireType } = instrument as SaxoInstrument;
    return durations(wireType('limit'))?.includes(DURATIONS.ioc) ?? false;
  },
};
