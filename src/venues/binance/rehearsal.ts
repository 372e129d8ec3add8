import type { SymbolMatch } from '../../model/payloads';
import { asObjects } from '../../model/wire';
import type { GuessCheck, VenuePart } from '../../rehearsal/venue-part';
import { hasCode, OTHER_STATUS } from './errors';
import type { BinanceInstrument } from './instrument-mapper';

const guesses: GuessCheck[] = [
  {
    name: 'priceListIsWhole',
    claim: 'ticker.price lists every symbol.',
    after: 'prices',
    async settle({ session, instrument }) {
      if (!instrument?.base) return null;
      const rows = asObjects(await session.native({ method: 'ticker.price' }), 'the prices');
      const listed = new Set(rows.map(({ symbol }) => symbol));
      const known = await session.search(instrument.base);
      const missing = known.find(({ symbol }: SymbolMatch) => !listed.has(symbol));
      return missing
        ? [false, `It lacks ${missing.symbol}.`]
        : [true, `It has all ${known.length} that were compared.`];
    },
  },
  {
    name: 'symbolStatusFilters',
    claim: 'symbolStatus filters ticker.price.',
    after: 'prices',
    async settle({ session, instrument }) {
      if (instrument?.untradable !== null) return null;
      try {
        await session.native({ method: 'ticker.price', params: { symbol: instrument.symbol, symbolStatus: 'HALT' } });
        return [false, 'A pair that trades was given when halted ones were asked for.'];
      } catch (error) {
        if (!hasCode(error, OTHER_STATUS)) throw error;
        return [true, 'A pair that trades was refused when halted ones were asked for.'];
      }
    },
  },
  {
    name: 'usSpeaksTheSame',
    claim: 'Binance.US speaks the same protocol.',
    after: 'testCall',
    environments: ['us'],
    settle: ({ outcome }) => (outcome === 'passed' ? [true, 'It takes signed reads and a test order.'] : null),
  },
];

export const part: VenuePart = {
  guesses,
  lowestBid(instrument) {
    const { min } = (instrument as BinanceInstrument).exitRules.buy.priceBand;
    return min === null ? null : Number(min);
  },
};
