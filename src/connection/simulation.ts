import type { Clock } from '../model/clock';
import type { Simulator } from '../simulator';
import type { Settings } from './settings';

const KEPT_EXCHANGES = 64;
/** The made-up past follows from it, and a backtest caches those candles. */
const SEED = 1;

/** A simulated account outlives its connection, so that a redeploy keeps its orders and balances. */
const exchanges = new Map<string, { clock: Clock; exchange: Simulator['exchange'] }>();

export async function startSimulation({ id, stateDir, declaration }: Settings, clock: Clock): Promise<Simulator> {
  const key = JSON.stringify([stateDir, id, declaration.id]);
  const kept = exchanges.get(key);
  exchanges.delete(key);
  const { startSimulator } = await import('../simulator');
  const simulator = await startSimulator(declaration.id, {
    clock,
    seed: SEED,
    exchange: kept?.clock === clock ? kept.exchange : undefined,
  });
  const close = (): Promise<void> => {
    exchanges.set(key, { clock, exchange: simulator.exchange });
    if (exchanges.size > KEPT_EXCHANGES) exchanges.delete(exchanges.keys().next().value as string);
    return simulator.close();
  };
  return { ...simulator, close };
}
