/** The trade that a request names by its `id`. */
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import { quoted } from '../../model/typed';
import { holdingName, type TradeState } from '../journal/trade-record';
import { deny } from '../request/amounts';
import type { TradeLedger } from './trade-ledger';

const MOST_IDS_SHOWN = 5;

export function tradesOn(trades: TradeLedger, instrument: Instrument): TradeState[] {
  return trades.openOn(holdingName(instrument)).filter(({ symbol }) => symbol === instrument.symbol);
}

/** For a denial: what the request could have named. */
export function describeOpen(open: readonly TradeState[]): string {
  if (open.length === 0) return 'It has no open trades.';
  const ids = open.slice(0, MOST_IDS_SHOWN).map(({ id }) => quoted(id));
  const more = open.length - ids.length;
  return `Its open trades are ${ids.join(', ')}${more > 0 ? ` and ${more} more` : ''}.`;
}

/** Denies an id that is no open trade which an order of that side reduces. */
export function tradeToReduce(trades: TradeLedger, instrument: Instrument, id: string, side: Side): TradeState {
  const open = tradesOn(trades, instrument);
  const named = open.filter((trade) => trade.id === id);
  const trade = named.find((other) => other.side !== side);
  if (trade) return trade;
  const problem =
    named.length > 0
      ? `The trade ${quoted(id)} is a ${side === 'buy' ? 'long' : 'short'}, which a ${side} does not reduce.`
      : `${instrument.symbol} has no open trade with the id ${quoted(id)}. ${describeOpen(open)}`;
  return deny(`${problem} To give the order an id of your own, use clientOrderId.`);
}
