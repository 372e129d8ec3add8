import { excerpt, TickwireError, type ErrorDetails } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';

/** The order may be live, whatever the status says. */
const OUTCOME_UNKNOWN = ['TradeNotCompleted', 'OrderCommandPending', 'OrderCommandTimeout'];

export interface Answer {
  status: number;
  body: unknown;
  location: string | undefined;
  /** Saxo's support asks for it. */
  correlation: string | undefined;
  retryAt: number | undefined;
}

const objectsIn = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isObject) : []);

/** Refusals sit at the top, in `ErrorInfo`, or in the legs. A leg that was only dropped with another comes last. */
export function faultsIn(body: unknown): JsonObject[] {
  if (!isObject(body)) return [];
  const faults = [
    body.ErrorCode === undefined && body.Message === undefined ? null : body,
    body.ErrorInfo,
    ...objectsIn(body.Orders).map((leg) => leg.ErrorInfo),
  ];
  const rank = ({ ErrorCode }: JsonObject): number =>
    OUTCOME_UNKNOWN.includes(ErrorCode as string) ? -1 : ErrorCode === 'OrderNotPlaced' ? 1 : 0;
  return objectsIn(faults).sort((a, b) => rank(a) - rank(b));
}

export function disclaimersIn(body: unknown): string[] {
  const holder = objectsIn([body, ...faultsIn(body)]).find(({ PreTradeDisclaimers }) => isObject(PreTradeDisclaimers));
  const tokens = (holder?.PreTradeDisclaimers as JsonObject | undefined)?.DisclaimerTokens;
  return Array.isArray(tokens) ? tokens.filter((token) => typeof token === 'string') : [];
}

function adviceFor(status: number, disclaimers: string[]): string {
  if (disclaimers.length > 0)
    return "A disclaimer is outstanding. Read and answer it in Saxo's own platform; Tickwire never accepts one for you.";
  if (status === 401) return 'Check that the login belongs to this environment and account.';
  return status === 403 ? 'The application lacks a permission, such as that to trade.' : '';
}

/** A refused order is `rejected`. A refused read is `auth` or `offline` where another login or a later try would help. */
export function answerError({ status, body, correlation, retryAt }: Answer, isOrder: boolean): TickwireError {
  const [fault = {}] = faultsIn(body);
  const code = typeof fault.ErrorCode === 'string' ? excerpt(fault.ErrorCode, 60) : undefined;
  const fields = isObject(fault.ModelState) ? ` ${JSON.stringify(fault.ModelState)}` : '';
  const words = excerpt((typeof fault.Message === 'string' ? fault.Message : '') + fields, 300);
  const disclaimers = disclaimersIn(body);
  const details: ErrorDetails = { venueCode: code, venueMessage: words, httpStatus: status, correlation, retryAt };
  if (disclaimers.length > 0) details.disclaimerTokens = disclaimers;
  const message =
    `Saxo said: ${words || code || 'no'} (${[code, `HTTP ${status}`].filter(Boolean).join(', ')}). ${adviceFor(status, disclaimers)}`.trim();
  const doubtful =
    status >= 500 ||
    status === 408 ||
    (status >= 300 && status < 400) ||
    status === 202 ||
    OUTCOME_UNKNOWN.includes(code ?? '');
  if (doubtful || (status === 429 && !isOrder)) return new TickwireError('offline', message, details);
  return new TickwireError(status === 401 && !isOrder ? 'auth' : 'rejected', message, details);
}
