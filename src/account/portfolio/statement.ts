/** What one account holds now, in the venue's own currencies. */
import { toTickwireError } from '../../model/errors';
import type { Equity, Instrument, Valuation } from '../../model/instrument';
import type { AccountOverview, Balance, Fill, OpenTrade, Position } from '../../model/payloads';
import type { VenueSession } from '../../model/venue';

export type PriceSession = Pick<VenueSession, 'resolve' | 'quote' | keyof Valuation>;

export interface HeldPosition extends Position {
  /** Null for one that the venue no longer lists. */
  instrument: Instrument | null;
  price: number | null;
}

export interface SeenFill {
  fill: Fill;
  /** Tickwire placed its order. */
  own: boolean;
  instrument: Instrument | null;
}

export interface Statement {
  balances: Balance[];
  positions: HeldPosition[];
  equity: Equity | null;
  /** Those since the last total. */
  fills: SeenFill[];
  openTrades: OpenTrade[];
}

/** Null where the venue says no. A venue that does not answer fails the whole statement. */
async function unlessRefused<T>(work: Promise<T>): Promise<T | null> {
  try {
    return await work;
  } catch (thrown) {
    const error = toTickwireError(thrown);
    if (error.code === 'offline' || error.code === 'auth') throw error;
    return null;
  }
}

async function pricesOf(session: PriceSession, instruments: readonly Instrument[]): Promise<Map<string, number>> {
  if (instruments.length > 0 && session.prices) return session.prices(instruments);
  const prices = new Map<string, number>();
  // One at a time, which leaves the rate limit to orders.
  for (const instrument of instruments) {
    const price = (await unlessRefused(session.quote(instrument)))?.quote.price ?? null;
    if (price !== null) prices.set(instrument.symbol, price);
  }
  return prices;
}

export async function readStatement(
  session: PriceSession,
  overview: Pick<AccountOverview, 'balances' | 'positions'>,
  { fills, openTrades }: { fills: Omit<SeenFill, 'instrument'>[]; openTrades: OpenTrade[] },
  paper: boolean,
): Promise<Statement> {
  // First, so that it is of the same moment as the overview. A paper account is not the one that the venue knows.
  const equity = paper ? null : ((await session.equity?.()) ?? null);
  const open = overview.positions.filter(({ quantity }) => quantity !== 0);
  const instruments = new Map<string, Instrument | null>();
  for (const { symbol } of [...open, ...fills.map(({ fill }) => fill)]) {
    if (!instruments.has(symbol)) instruments.set(symbol, await unlessRefused(session.resolve(symbol)));
  }
  const prices = await pricesOf(
    session,
    open.flatMap(({ symbol }) => instruments.get(symbol) ?? []),
  );
  const positions = open.map((position) => {
    const instrument = instruments.get(position.symbol) ?? null;
    return { ...position, instrument, price: instrument && (prices.get(instrument.symbol) ?? null) };
  });
  return {
    balances: overview.balances.filter(({ total }) => total !== 0),
    positions,
    equity,
    fills: fills.map((seen) => ({ ...seen, instrument: instruments.get(seen.fill.symbol) ?? null })),
    openTrades,
  };
}

/** Every currency and coin that valuing it needs a rate for. */
export function assetsOf({ balances, positions, equity, fills, openTrades }: Statement): string[] {
  const names = [
    equity?.currency,
    ...balances.map(({ asset }) => asset),
    ...positions.map(({ instrument }) => instrument?.currency),
    ...openTrades.map(({ currency }) => currency),
    ...fills.flatMap(({ fill, instrument }) => [fill.feeAsset, instrument?.currency]),
  ];
  return names.filter((name) => typeof name === 'string');
}
