import { TickwireError } from '../../model/errors';
import type { VenueContext } from '../../model/venue';
import { Budget, CONNECTIONS, type Priority } from './budget';

/** Call it before each attempt to connect. It counts the attempt, or throws with the time at which one is free. */
export function takeConnection(address: string, priority: Priority, { clock, notify }: VenueContext): void {
  const wait = Budget.of(address, clock).dial(priority);
  if (wait === 0) return;
  const problem = `Binance allows ${CONNECTIONS} connections in five minutes, and this process has nearly used them up.`;
  const message = `${problem} Look for a flow that connects and disconnects in a loop.`;
  notify('rate-limited', message);
  throw new TickwireError('offline', message, { retryAt: Math.ceil(clock.now() + wait) });
}
