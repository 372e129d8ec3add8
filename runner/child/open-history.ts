import { join } from 'node:path';
import { clearTimeout, setTimeout } from 'node:timers';
import type { Candle, Clock, Connection } from '../../src';
import type { FileSource } from '../../src/backtest/history/file-history';
import { restoreInstrument, type StoredInstrument } from '../../src/backtest/history/stored-instrument';
import type { History, HistoryOptions } from '../../src/backtest/history/types';
import type { VenueSession } from '../../src/model/venue';
import type { VenueCall, VenueQuestion } from '../job';

/** Taken before a run replaces it. */
const { now } = Date;

export const WALL_CLOCK: Clock = {
  now,
  elapsed: () => performance.now(),
  after(ms, run) {
    const timer = setTimeout(run, Math.max(0, ms));
    return () => clearTimeout(timer);
  },
};

function sessionThrough(ask: (question: VenueQuestion) => Promise<unknown>): VenueSession {
  const session: Pick<VenueSession, 'resolve' | 'candles'> = {
    resolve: async (symbol) => restoreInstrument((await ask({ method: 'resolve', symbol })) as StoredInstrument),
    candles: ({ symbol }, query) => ask({ method: 'candles', symbol, query }) as Promise<Candle[]>,
  };
  return session as VenueSession;
}

/** With a file, nothing is asked. Of the venue, only what the cache lacks. */
export async function openHistory(
  { declaration, environment, addresses, stateDir }: Connection['settings'],
  file: FileSource | null,
  ask: (call: VenueCall) => Promise<unknown>,
  options: HistoryOptions,
): Promise<History> {
  if (file) {
    const { FileHistory } = await import('../../src/backtest/history/file-history');
    return new FileHistory(file, options);
  }
  const { VenueHistory } = await import('../../src/backtest/history/venue-history');
  const source = { venue: declaration.id, environment, ...(environment === 'custom' && addresses) };
  const session = sessionThrough((question) => ask({ ...question, source }));
  const address = environment === 'custom' ? [addresses.apiUrl ?? addresses.streamUrl] : [];
  return new VenueHistory(
    {
      sessions: { use: (work) => work(session) },
      cacheDir: join(stateDir, 'history'),
      source: [declaration.id, environment, ...address].join(' '),
      intervals: declaration.intervals,
      clock: WALL_CLOCK,
    },
    options,
  );
}
