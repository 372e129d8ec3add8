import { excerpt, TickwireError, type ErrorDetails } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';

/** The order may be live, whatever the status says. */
const OUTCOME_UNKNOWN = ['TradeNotCompleted', 'OrderCommandPending', 'OrderCommandTimeout'];

export const MARKET_DATA_ADVICE =
  "Please accept the market-data terms for API applications in Saxo's own platform. The exchange may also need a subscription there.";

export interface Answer {
  /** What was called, and where in words: the environment and its host. */
  path: string;
  environment: string;
  status: number;
  body: unknown;
  location: string | undefined;
  /** Saxo's support asks for it. */
  correlation: string | undefined;
  retryAt: number | undefined;
}

export const objectsIn = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isObject) : []);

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

/** A 2xx alone is no success. */
export function isClean({ status, body }: Answer): boolean {
  return status < 300 && status !== 202 && faultsIn(body).length === 0;
}

export function namesAnOrder(body: unknown): boolean {
  return isObject(body) && [body, ...objectsIn(body.Orders)].some(({ OrderId }) => OrderId !== undefined);
}

export function disclaimersIn(body: unknown): string[] {
  const holder = objectsIn([body, ...faultsIn(body)]).find(({ PreTradeDisclaimers }) => isObject(PreTradeDisclaimers));
  const tokens = (holder?.PreTradeDisclaimers as JsonObject | undefined)?.DisclaimerTokens;
  return Array.isArray(tokens) ? tokens.filter((token) => typeof token === 'string') : [];
}

const isRedirect = (status: number): boolean => status >= 300 && status < 400;

function adviceFor({ status, path, location }: Answer, disclaimers: string[]): string {
  if (disclaimers.length > 0)
    return "A disclaimer is outstanding. Read and answer it in Saxo's own platform; Tickwire never accepts one for you.";
  if (isRedirect(status)) {
    // A query can hold the account's keys.
    const target = location ? ` to ${excerpt(location.replace(/[?#].*/s, ''))}` : '';
    return `That is a redirect${target}, which is never followed. Check apiUrl: Saxo may have retired the address.`;
  }
  if (status === 500) return 'If it lasts, check that the login is not one of the other environment.';
  if (status === 401) return 'Check that the login belongs to this environment and account.';
  if (status !== 403) return '';
  return /^\/(chart|trade\/v1)\//.test(path)
    ? MARKET_DATA_ADVICE
    : 'The application lacks a permission, such as that to trade.';
}

function describe({ status, environment }: Answer, words: string, code: string | undefined): string {
  const said = words || code;
  if (!said) return `Saxo's ${environment} answered HTTP ${status}.`;
  const speaker = isRedirect(status) || status >= 500 ? `Saxo's ${environment}` : 'Saxo';
  return `${speaker} said: ${said} (${code ? `${code}, ` : ''}HTTP ${status}).`;
}

/** A refused order is `rejected`. A refused read is `auth` or `offline` where another login or a later try would help. */
export function answerError(answer: Answer, isOrder: boolean): TickwireError {
  const { status, body, correlation, retryAt } = answer;
  const [fault = {}] = faultsIn(body);
  const code = typeof fault.ErrorCode === 'string' ? excerpt(fault.ErrorCode, 60) : undefined;
  const fields = isObject(fault.ModelState) ? ` ${JSON.stringify(fault.ModelState)}` : '';
  const words = excerpt((typeof fault.Message === 'string' ? fault.Message : '') + fields, 300);
  const disclaimers = disclaimersIn(body);
  const details: ErrorDetails = { venueCode: code, venueMessage: words, httpStatus: status, correlation, retryAt };
  if (disclaimers.length > 0) details.disclaimerTokens = disclaimers;
  const message = `${describe(answer, words, code)} ${adviceFor(answer, disclaimers)}`.trim();
  const isUnconfirmed = status === 202 || status === 408 || OUTCOME_UNKNOWN.includes(code ?? '');
  const doubtful = status >= 500 || isRedirect(status) || isUnconfirmed;
  if (doubtful || (status === 429 && !isOrder)) return new TickwireError('offline', message, details);
  return new TickwireError(status === 401 && !isOrder ? 'auth' : 'rejected', message, details);
}

/** A cancel or amendment that was acknowledged, and that this event refuses. It is not known to carry any words. */
export function refusalIn(event: JsonObject): TickwireError {
  const [{ ErrorCode, Message } = {}] = faultsIn(event);
  const venueCode = typeof ErrorCode === 'string' ? excerpt(ErrorCode, 60) : undefined;
  const venueMessage = typeof Message === 'string' ? excerpt(Message, 300) : undefined;
  const words = venueMessage ?? venueCode;
  const refusal = `Saxo refused to ${event.Status === 'Cancelled' ? 'cancel' : 'change'} the order`;
  return new TickwireError('rejected', words ? `${refusal}: ${words}` : `${refusal}, and gave no reason.`, {
    venueCode,
    venueMessage,
  });
}
