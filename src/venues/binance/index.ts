import type { Venue } from '../../model/venue';
import { declaration } from './declaration';

export const binance: Venue = { declaration, load: async () => (await import('./session')).openSession };
