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
}

/** The next state, and the direction if the rule fires. With `mayFire` false an alert stays due rather than being lost. */
export function stepLevel(
  { rule, hysteresis }: LevelRule,
  before: LevelState | undefined,
  price: number,
  level: number,
  mayFire: boolean,
): { state: LevelState; fired?: Direction } {
  const band = (Math.abs(level) * hysteresis) / 100;
  // A level that drifts, such as an average, keeps its state. One that jumps is a new rule.
  const { armed, side } = before && Math.abs(level - before.level) <= band ? before : { armed: true, side: null };
  const at = price > level ? 'up' : price < level ? 'down' : null;
  // The margin keeps float noise from deciding a price that is exactly on the band's edge.
  const clear = at !== null && Math.abs(price - level) >= band * (1 - 1e-9);

  if (rule === 'cross') {
    if (at === null || side === null) return { state: { level, armed, side: side ?? at } };
    if (at !== side && (armed || clear) && mayFire) return { state: { level, armed: clear, side: at }, fired: at };
    return { state: { level, armed: armed || clear, side } };
  }
  const wanted = rule === 'above' ? 'up' : 'down';
  if (at === wanted && armed && mayFire) return { state: { level, armed: false, side }, fired: at };
  return { state: { level, armed: armed || (clear && at !== wanted), side } };
}
