import type { Venue } from '../model/venue';

export const VENUES: readonly Venue[] = [];
