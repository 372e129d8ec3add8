import type { Venue } from '../../model/venue';
import { declaration } from './declaration';

export const zenith: Venue = { declaration, load: async () => (await import('./session')).openSession };
