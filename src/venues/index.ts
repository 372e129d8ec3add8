import type { Venue } from '../model/venue';
import { binance } from './binance';
import { roxom } from './roxom';
import { saxo } from './saxo';
import { zenith } from './zenith';

export const VENUES: readonly Venue[] = [binance, saxo, roxom, zenith];
