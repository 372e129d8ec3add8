import type { TickwireError } from '../../model/errors';
import type { JsonObject } from '../../model/wire';

/** What one kind of subscription asks for, and does with what comes. `snapshot` and `update` may throw. */
export interface Resource {
  path: string;
  arguments(): JsonObject | undefined;
  refreshRate?: number;
  /** Saxo can send it as protobuf. */
  prices?: boolean;
  snapshot(snapshot: unknown): void;
  update(delta: unknown): void;
  /** The state is void. A reason is given unless the socket is down. */
  stale(error: TickwireError, reason?: string): void;
  /** The state holds again, with nothing missed. */
  resumed(): void;
  /** Follows `stale` where it will last: Saxo has paused the subscription, or has not made it and is asked again. */
  halted?(error: TickwireError): void;
  /** Saxo refuses what was asked for. It is given up, unless the answer says when to ask again. */
  ended(error: TickwireError): 'now' | 'later' | void;
}
