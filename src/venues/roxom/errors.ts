import { TickwireError, type ErrorDetails } from '../../model/errors';
import { isObject, lookUp } from '../../model/wire';
import { textOf } from './wire';

const KEY_ADVICE =
  'Check that the API key and private key belong together, have not expired, and are for this environment.';

/** What an error frame calls for. */
export type Reaction = { action: 'login' } | { action: 'retry' } | { action: 'drop'; advice: string };

const REACTIONS: Readonly<Record<string, Reaction>> = {
  '600010': { action: 'login' },
  '60014': { action: 'drop', advice: 'It has no such channel.' },
  '60015': { action: 'drop', advice: 'It has no such symbol.' },
  '60016': { action: 'drop', advice: 'There are too many subscriptions: use fewer symbols or channels.' },
  '60017': { action: 'drop', advice: 'It could not read the request: check for a newer Tickwire.' },
  '60018': { action: 'drop', advice: 'It took the request for binary data: check any proxy on the way.' },
  '60019': { action: 'retry' },
};

/** A code that is not documented may well pass. */
export function reactionTo(code: string): Reaction {
  return lookUp(REACTIONS, code) ?? { action: 'retry' };
}

export function keyRefused(details: ErrorDetails): TickwireError {
  return new TickwireError('auth', `Roxom refused the key. ${KEY_ADVICE}`, details);
}

/** Reads any of Roxom's three error bodies. `body` is the text itself where it is not JSON. */
export function readErrorBody(body: unknown): { code: string | null; words: string } {
  if (!isObject(body)) return { code: null, words: textOf(body) ?? '' };
  const source = isObject(body.error) ? { ...body, ...body.error } : body;
  const code = source.code ?? source.error;
  return {
    code: typeof code === 'number' ? String(code) : textOf(code),
    words: [textOf(source.message), textOf(source.details)].filter((part) => part !== null).join(': '),
  };
}

type HttpDetails = ErrorDetails & { httpStatus: number };

function answer({ httpStatus, venueMessage }: HttpDetails): string {
  return venueMessage ? `HTTP ${httpStatus}: ${venueMessage}` : `HTTP ${httpStatus}`;
}

/** A time-out or a server's fault says nothing about whether the call was carried out. */
function isRefusal({ httpStatus, venueCode = '' }: HttpDetails): boolean {
  // An error may come with HTTP 200, and then only its own code tells its kind.
  if (httpStatus < 300 && ['VALIDATION_ERROR', 'NOT_FOUND'].includes(venueCode)) return true;
  const status = httpStatus < 300 ? Number(venueCode) : httpStatus;
  return status >= 400 && status < 500 && status !== 408 && status !== 499;
}

export function readFailure(details: HttpDetails): TickwireError {
  const { httpStatus: status } = details;
  const said = answer(details);
  if (status === 401) return keyRefused(details);
  if (status === 403)
    return new TickwireError('auth', `Roxom refused (${said}). Check the key's permissions.`, details);
  if (status === 429) return new TickwireError('offline', `Roxom asks for fewer calls (${said}).`, details);
  if (status >= 300 && status < 400) {
    return new TickwireError('config', `Roxom redirects the call (${said}). Check apiUrl.`, details);
  }
  if (isRefusal(details)) return new TickwireError('rejected', `Roxom refused the call (${said}).`, details);
  return new TickwireError('offline', `Roxom could not answer (${said}).`, details);
}

/** Order calls are documented under `/api/v1` only, and the newer reads under `/v1`. */
function prefixAdvice(apiUrl: string): string {
  const other = apiUrl.endsWith('/api/v1')
    ? apiUrl.replace(/\/api\/v1$/, '/v1')
    : apiUrl.replace(/(\/v1)?$/, '/api/v1');
  return ` Roxom may take orders under its other prefix. Choose the custom environment, with the apiUrl ${other}.`;
}

/** `apiUrl` is given where a 404 can only mean that the call itself is not there. */
export function orderFailure(details: HttpDetails, apiUrl?: string): TickwireError {
  const { httpStatus: status } = details;
  // An order that has an id may be live, whatever the error beside it says.
  if (details.orderId !== undefined)
    return new TickwireError('offline', `Roxom's answer is unclear (${answer(details)}).`, details);
  if (!isRefusal(details)) return readFailure(details);
  const advice = lookUp(
    {
      401: ` ${KEY_ADVICE} If queries work, Roxom signs orders otherwise than Tickwire guesses.`,
      403: ' Check that the key may trade.',
      404: apiUrl === undefined ? '' : prefixAdvice(apiUrl),
      429: ' Send fewer orders.',
    },
    String(status),
  );
  return new TickwireError('rejected', `Roxom refused the order call (${answer(details)}).${advice ?? ''}`, details);
}
