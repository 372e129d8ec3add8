import type { Venue } from '../../model/venue';
import { declaration } from './declaration';
import { couldMean } from './tickers';

export const saxo: Venue = { declaration, couldMean, load: async () => (await import('./session')).openSession };
