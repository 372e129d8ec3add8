import type { Venue } from '../../model/venue';
import { declaration } from './declaration';

export const saxo: Venue = { declaration, load: async () => (await import('./session')).openSession };
