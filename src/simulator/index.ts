import { systemClock, type Clock } from '../model/clock';
import type { Decimal } from '../model/decimal';
import { TickwireError } from '../model/errors';
import { lookUp } from '../model/wire';
import { Exchange } from './exchange/exchange';
import type { Listing } from './exchange/types';
import { Faults } from './faults';
import type { Front } from './front';
import { FRONTS } from './fronts';
import { LoopbackServer } from './server';
import { AccountStore, type Storage } from './stored/store';

export interface SimulatorOptions {
  seed?: number;
  clock?: Clock;
  /** Milliseconds between price moves; 0 leaves prices to `exchange.setPrice` and `exchange.step`. */
  stepMs?: number;
  port?: number;
  /** Listed beside the front's own. */
  extraListings?: readonly Listing[];
  balances?: Readonly<Record<string, Decimal>>;
  bookLevels?: number;
  /** Take up a client's offer of compression. */
  deflate?: boolean;
  switches?: Readonly<Record<string, unknown>>;
  /** The exchange of a closed simulator, to carry on with its orders and balances. */
  exchange?: Exchange;
  /** Where the account outlasts the process. With none, nothing is stored. */
  storage?: Storage;
}

export interface Simulator {
  exchange: Exchange;
  server: LoopbackServer;
  faults: Faults;
  front: Front;
  close(): Promise<void>;
}

/** Starts a venue on loopback. */
export async function startSimulator(venue: string, options: SimulatorOptions = {}): Promise<Simulator> {
  const load = lookUp(FRONTS, venue);
  if (!load) throw new TickwireError('unsupported', `There is no simulator for ${venue}.`);
  const { definition } = await load();
  const { clock = systemClock, seed = clock.now(), stepMs = 500, bookLevels = 25, switches = {} } = options;
  const listings = [...definition.listings, ...(options.extraListings ?? [])];
  const newExchange = (balances: Readonly<Record<string, Decimal>>): Exchange =>
    new Exchange({ listings, balances, seed, clock, bookLevels });
  const store = options.storage && new AccountStore(options.storage, definition.records, clock);
  // It is read even beside a given exchange, so that a damaged file is told of and not overwritten.
  const stored = store?.load(newExchange);
  const exchange = options.exchange ?? stored ?? newExchange(options.balances ?? definition.balances);
  const faults = new Faults(clock);
  const server = new LoopbackServer(faults, options.deflate);
  try {
    await server.listen(options.port ?? 0);
    store?.follow(exchange, server.holdback);
    const front = await definition.open({ exchange, server, faults, clock, switches });
    const stop = stepMs > 0 ? exchange.run(stepMs) : undefined;
    const close = async (): Promise<void> => {
      stop?.();
      exchange.removeAllListeners();
      await server.close();
      front.close();
      faults.close();
      await store?.close();
    };
    return { exchange, server, faults, front, close };
  } catch (error) {
    await server.close();
    await store?.close();
    throw error;
  }
}
