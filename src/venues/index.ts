import type { Venue } from '../model/venue';
import { roxom } from './roxom';

export const VENUES: readonly Venue[] = [roxom];
