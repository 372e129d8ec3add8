import { excerpt, TickwireError } from '../../model/errors';

/** The order may be live. */
const OUTCOME_UNKNOWN = /^(Submitted|Timeout|Error|Internal(\..*)?|Fault|.*\.Fault|Operation\.(Timeout|Abort))$/;
const PASSING = /^(Limited|Retry|Session|.*\.Unavailable)$/;

const ADVICE: Readonly<Record<string, string>> = {
  Authority: 'The login lacks the scope or the permission for it.',
  Connection: 'Zenith allows trading over TLS only. Use a wss:// address.',
  'OrderType.Market': 'That market takes limit and stopLimit orders only.',
  Limited: "The operator's request limit is used up.",
};

/** An error's `Data` is a text, a list of them, an object, or missing. */
export function errorTexts(data: unknown): string[] {
  return [data ?? []]
    .flat()
    .slice(0, 10)
    .map((item) => excerpt(typeof item === 'string' ? item : JSON.stringify(item)));
}

export function isNotFound(error: unknown): boolean {
  return (
    error instanceof TickwireError &&
    /^(Symbol|Market|Exchange|Code|Order)(\.NotFound)?$/.test(error.cause.venueCode ?? '')
  );
}

/** A refused order is `rejected`. A refused read is `offline` where a later try would help. */
export function refusalError(what: string, texts: readonly string[], isOrder = false): TickwireError {
  const codes = texts.map((text) => text.split(' ')[0] ?? '');
  const [venueCode] = codes;
  const advice = Object.hasOwn(ADVICE, venueCode ?? '') ? ADVICE[venueCode ?? ''] : '';
  const message = `Zenith refused ${what}: ${texts.join('; ') || 'it gave no reason'}. ${advice}`.trim();
  const doubtful = codes.some((code) => OUTCOME_UNKNOWN.test(code) || (!isOrder && PASSING.test(code)));
  return new TickwireError(doubtful ? 'offline' : 'rejected', message, { venueCode, venueMessage: texts.join('; ') });
}
