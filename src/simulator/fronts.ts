import type { FrontDefinition } from './front';

/** By venue id. */
export const FRONTS: Readonly<Record<string, () => Promise<{ definition: FrontDefinition }>>> = {
  binance: () => import('./binance'),
  saxo: () => import('./saxo'),
  roxom: () => import('./roxom'),
  zenith: () => import('./zenith'),
};
