import { isNoise } from '../noise';
import type { Direction } from './rule';

/** `side` is where the price was last said to be, or first seen. */
export interface LevelState {
  level: number;
  armed: boolean;
  side: Direction | null;
}

export interface LevelRule {
  rule: 'above' | 'below' | 'cross';
  hysteresis: number;
  /** Absent on a cross that counts both ways. */
  direction?: Direction;
}

export interface Sighting {
  price: number;
  level: number;
  /** If false, an alert stays due rather than being lost. */
  mayFire: boolean;
}

export function bandOf({ hysteresis }: LevelRule, level: number): number {
  return (Math.abs(level) * hysteresis) / 100;
}

/** The side on which the rule fires; null if it fires on both. */
function wantedSide({ rule, direction }: LevelRule): Direction | null {
  if (rule === 'cross') return direction ?? null;
  return rule === 'above' ? 'up' : 'down';
}

function sideOf(price: number, level: number): Direction | null {
  if (isNoise(price - level, level)) return null;
  return price > level ? 'up' : 'down';
}

/** The next state, and the direction if the rule fires. */
export function stepLevel(
  rule: LevelRule,
  before: LevelState | undefined,
  { price, level, mayFire }: Sighting,
): { state: LevelState; fired?: Direction } {
  const armed = before?.armed ?? true;
  const side = before?.side ?? null;
  const wanted = wantedSide(rule);
  const at = sideOf(price, level);
  // The margin keeps float noise from deciding a price that is exactly on the band's edge.
  const clear = at !== null && Math.abs(price - level) >= bandOf(rule, level) * (1 - 1e-9);

  const awaitsFirstSide = rule.rule === 'cross' && side === null;
  if (awaitsFirstSide) return { state: { level, armed: wanted === null || at !== wanted, side: at } };
  if (wanted !== null) {
    if (at === wanted && armed && mayFire) return { state: { level, armed: false, side }, fired: at };
    return { state: { level, armed: armed || (clear && at !== wanted), side } };
  }
  const crossed = at !== null && at !== side;
  if (crossed && (armed || clear) && mayFire) return { state: { level, armed: clear, side: at }, fired: at };
  return { state: { level, armed: armed || clear, side } };
}

/** Where the price must go before the rule can fire again; null while it is armed. */
export function rearming(rule: LevelRule, { level, armed, side }: LevelState): { side: Direction; at: number } | null {
  if (armed) return null;
  const wanted = wantedSide(rule);
  const goesUp = wanted === null ? side === 'up' : wanted === 'down';
  const band = bandOf(rule, level);
  return goesUp ? { side: 'up', at: level + band } : { side: 'down', at: level - band };
}
