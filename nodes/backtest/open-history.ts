import { join } from 'node:path';
import type { Connection } from '../../src';
import type { History, HistoryOptions } from '../../src/backtest/history/types';
import type { FileSource } from '../../src/backtest/history/file-history';
import { systemClock } from '../../src/model/clock';

/** With a file, the connection is never used. From the venue, only what the cache lacks is fetched. */
export async function openHistory(
  connection: Connection,
  file: FileSource | null,
  options: HistoryOptions,
): Promise<History> {
  if (file) {
    const { FileHistory } = await import('../../src/backtest/history/file-history');
    return new FileHistory(file, options);
  }
  const { VenueHistory } = await import('../../src/backtest/history/venue-history');
  const { declaration, environment, addresses, stateDir } = connection.settings;
  const address = environment === 'custom' ? [addresses.apiUrl ?? addresses.streamUrl] : [];
  return new VenueHistory(
    {
      sessions: { use: (work) => connection.useSession(work) },
      cacheDir: join(stateDir, 'history'),
      source: [declaration.id, environment, ...address].join(' '),
      intervals: declaration.intervals,
      clock: systemClock,
    },
    options,
  );
}
