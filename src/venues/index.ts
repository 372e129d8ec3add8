import type { Venue } from '../model/venue';
import { binance } from './binance';
import { roxom } from './roxom';

export const VENUES: readonly Venue[] = [binance, roxom];
