import type { Clock, Release } from '../model/clock';
import { toTickwireError, type TickwireError } from '../model/errors';
import { jittered, Retry } from '../model/retry';

/**
 * Tries a read until it works or is released. Only `offline` and `auth` failures are tried again.
 * `done` and `failed` are not called after the release; if `done` throws, that counts as a failure.
 */
export function keepTrying<T>(
  clock: Clock,
  read: () => Promise<T>,
  done: (result: T) => void,
  failed: (error: TickwireError, final: boolean) => void = () => undefined,
): Release {
  const retry = new Retry(clock, jittered());
  let released = false;
  const run = (): void => {
    read()
      .then((result) => (released ? undefined : done(result)))
      .catch((thrown: unknown) => {
        if (released) return;
        const error = toTickwireError(thrown);
        const final = error.code !== 'offline' && error.code !== 'auth';
        if (!final) retry.schedule(run, (error.cause.retryAt ?? 0) - clock.now());
        failed(error, final);
      });
  };
  run();
  return () => {
    released = true;
    retry.cancel();
  };
}
