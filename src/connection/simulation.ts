import type { Clock } from '../model/clock';
import { statePath } from '../model/files';
import type { Notify } from '../model/venue';
import type { Simulator } from '../simulator';
import type { Settings } from './settings';

const KEPT_EXCHANGES = 64;
/** The made-up past follows from it, and a backtest caches those candles. */
const SEED = 1;

/** A redeploy goes on with the whole exchange: its candles and old orders too, which its file leaves out. */
const exchanges = new Map<string, { clock: Clock; exchange: Simulator['exchange'] }>();

export async function startSimulation(settings: Settings, clock: Clock, notify: Notify): Promise<Simulator> {
  const { id, stateDir, declaration, volatile } = settings;
  const path = statePath(stateDir, `simulator-${id}-${declaration.id}.json`);
  const key = JSON.stringify([path, volatile]);
  const kept = exchanges.get(key);
  exchanges.delete(key);
  const { startSimulator } = await import('../simulator');
  const simulator = await startSimulator(declaration.id, {
    clock,
    seed: SEED,
    exchange: kept?.clock === clock ? kept.exchange : undefined,
    storage: volatile ? undefined : { path, onTrouble: (message) => notify('notice', message) },
  });
  const close = (): Promise<void> => {
    exchanges.set(key, { clock, exchange: simulator.exchange });
    if (exchanges.size > KEPT_EXCHANGES) exchanges.delete(exchanges.keys().next().value as string);
    return simulator.close();
  };
  return { ...simulator, close };
}
