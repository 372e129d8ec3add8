/** An instrument as plain data, so that a run from the cache fits orders as the first run did. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { decimal, type Decimal } from '../../model/decimal';
import type { AmountRules, Instrument } from '../../model/instrument';
import { ORDER_TYPES, type OrderType } from '../../model/payloads';

type PriceField = 'price' | 'stopPrice';

/** The tick from this price up. */
interface TickBand {
  from: number;
  tick: Decimal | null;
}

export interface StoredInstrument extends Pick<
  Instrument,
  'symbol' | 'name' | 'base' | 'currency' | 'multiplier' | 'orderTypes'
> {
  rules: Partial<Record<OrderType, AmountRules>>;
  ticks: Record<PriceField, TickBand[]>;
}

const LOWEST_POWER = -9;
const HIGHEST_POWER = 7;

/** An instrument only answers for one price at a time. Its bands change at, or just above, a price of two digits. */
async function findTickBands(instrument: Instrument, field: PriceField): Promise<TickBand[]> {
  const bands: TickBand[] = [];
  for (let power = LOWEST_POWER; power <= HIGHEST_POWER; power++) {
    for (let digits = 10; digits < 100; digits++) {
      for (const price of [`${digits}e${power}`, `${digits}.0000000001e${power}`]) {
        const tick = instrument.tickAt(decimal(price), field);
        if (tick !== bands.at(-1)?.tick) bands.push({ from: bands.length === 0 ? 0 : Number(price), tick });
      }
    }
    await nextTurn();
  }
  return bands;
}

export async function storeInstrument(instrument: Instrument): Promise<StoredInstrument> {
  const { symbol, name, base, currency, multiplier, orderTypes } = instrument;
  const rules = Object.fromEntries(ORDER_TYPES.map((type) => [type, instrument.rules(type)]));
  const price = await findTickBands(instrument, 'price');
  const stopPrice = await findTickBands(instrument, 'stopPrice');
  return { symbol, name, base, currency, multiplier, orderTypes, rules, ticks: { price, stopPrice } };
}

export function restoreInstrument({ rules, ticks, ...facts }: StoredInstrument): Instrument {
  return {
    ...facts,
    // A candle has no book for a limit to stand in for a market order against.
    orderTypes: [...new Set(['market', ...facts.orderTypes] as const)],
    // That it is halted today says nothing of the past.
    untradable: null,
    rules: (type) => rules[type] ?? {},
    tickAt: (price, field) => ticks[field].findLast(({ from }) => from <= Number(price))?.tick ?? null,
  };
}
