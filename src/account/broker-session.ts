import type { Broker, FillReport, OrderReport } from '../model/broker';
import type { Instrument } from '../model/instrument';
import type { VenueSession } from '../model/venue';
import type { Source } from './order-state';

/** A session, and the account that is traded through it: the venue's own, or the one on paper. */
export interface BrokerSession {
  session: VenueSession;
  broker: Broker;
}

/** Where every report about an order goes. */
export interface ReportIntake {
  order(report: OrderReport, source: Source): void;
  fill(report: FillReport, source: Source): void;
}

/** For just before a working stop is given up. */
export function rechecked({ session }: BrokerSession, instrument: Instrument): Promise<Instrument> {
  session.recheck?.(instrument);
  return session.resolve(instrument.symbol);
}

export function oldestFirst<T extends { time: number }>(reports: readonly T[]): T[] {
  return reports.toSorted((a, b) => a.time - b.time);
}

/** One order's fills, oldest first. None where the venue names no fills. */
export async function fillsOf(
  { broker }: BrokerSession,
  instrument: Instrument,
  orderId: string,
): Promise<FillReport[]> {
  const fills = (await broker.fills?.({ instrument, orderId })) ?? [];
  return oldestFirst(fills.filter((fill) => fill.orderId === orderId));
}
