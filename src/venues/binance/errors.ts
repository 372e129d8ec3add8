import { excerpt, TickwireError, toTickwireError, type ErrorDetails } from '../../model/errors';
import type { Verdict } from '../../transport/supervisor';
import type { Refusal } from './wire';

export const CLOCK_REFUSED = -1021;
export const FILTER_FAILED = -1013;
export const TOO_MANY_ORDERS = -1015;
export const NO_SUCH_METHOD = -1020;
export const BAD_INTERVAL = -1120;
export const UNKNOWN_SYMBOL = -1121;
export const OTHER_STATUS = -1220;
const CANCEL_REFUSED = -2011;

/** The request may have been carried out, whatever the status says. */
const OUTCOME_UNKNOWN = [-1000, -1001, -1006, -1007];
const PASSING = [-1003, -1008, -1015, -1016, -1034, CLOCK_REFUSED];

const KEY_ADVICE =
  'Check that the key belongs to this environment, has not been deleted, allows this IP address and, for orders, may trade.';
const ADVICE: Readonly<Record<number, string>> = {
  [-1002]: KEY_ADVICE,
  [-2014]: 'Paste the API key again: it is incomplete or has other text in it.',
  [-2015]: KEY_ADVICE,
  [-1022]: 'The secret or private key does not belong to this API key.',
};

/** A refused order is `rejected`. A refused read is `auth` or `offline` where another key or a later try would help. */
export function refusalError(
  status: number,
  refusal: Refusal | null,
  isOrder: boolean,
  retryAt?: number,
): TickwireError {
  const { code = 0, msg = '' } = refusal ?? {};
  const details: ErrorDetails = { venueCode: String(code), venueMessage: excerpt(msg), httpStatus: status, retryAt };
  const advice =
    ADVICE[code] ?? (code === CLOCK_REFUSED ? 'The clock is measured again; on a slow link, raise recvWindow.' : '');
  const message = `Binance said: ${excerpt(msg) || `status ${status}`} (${code}). ${advice}`.trim();
  if (status >= 500 || status < 400 || OUTCOME_UNKNOWN.includes(code))
    return new TickwireError('offline', message, details);
  if (isOrder) return new TickwireError('rejected', message, details);
  if (code in ADVICE || status === 401) return new TickwireError('auth', message, details);
  const passing = PASSING.includes(code) || [403, 418, 429].includes(status);
  return new TickwireError(passing ? 'offline' : 'rejected', message, details);
}

export function subscriptionRefused({ code, msg }: Refusal): TickwireError {
  const venueMessage = excerpt(msg);
  return new TickwireError('offline', `Binance refused a subscription to market data: ${venueMessage} (${code}).`, {
    venueCode: String(code),
    venueMessage,
  });
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof TickwireError && codes.includes(Number(error.cause.venueCode));
}

/** The same code refuses a cancel in a closed market or for a barred account, with the orders still live. */
export function isNothingToCancel(error: unknown): boolean {
  return hasCode(error, CANCEL_REFUSED) && /unknown order/i.test(toTickwireError(error).cause.venueMessage ?? '');
}

export function judgeRefusedUpgrade({ message, cause }: TickwireError): Verdict | undefined {
  const advice = {
    451: 'Binance does not serve this location. In the United States, choose the Binance.US environment.',
    403: "Binance's firewall blocks this address. Check for other programs on it that send too much.",
  }[cause.httpStatus ?? 0];
  return advice ? { retry: 'slow', error: new TickwireError('offline', `${message} ${advice}`, cause) } : undefined;
}
