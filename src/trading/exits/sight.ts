import type { BrokerSession } from '../../account/broker-session';
import { big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { BracketState } from '../journal/bracket-record';
import { deny } from '../request/amounts';
import type { MarketPrice } from '../request/valuation';
import { coverFor } from './cover';
import type { Prices } from './levels';

/** Denies exits that would have to be watched on delayed prices, on which no exit ever acts. */
export function requireSight(
  bracket: BracketState,
  prices: Prices,
  { venue, instrument, market }: { venue: BrokerSession; instrument: Instrument; market: MarketPrice | null },
  quantity: Decimal,
): void {
  if (!market?.delayed) return;
  const { exits } = venue.broker;
  const limitIsSafe = instrument.base !== null;
  const cover = coverFor({
    bracket,
    prices,
    instrument,
    exits,
    quantity: big(quantity),
    price: null,
    entryIsOver: true,
    refused: new Set(),
    limitIsSafe,
  });
  const holdsTarget = prices.takeProfit === null || cover.kind !== 'pair' || cover.terms.target !== null;
  if (cover.kind !== 'none' && holdsTarget && bracket.levels.trailingStop === undefined) return;
  deny(`Tickwire would have to watch these exits of ${instrument.symbol}, and cannot. ${market.flaw}`);
}
