import { excerpt, messageOf, TickwireError, type ErrorDetails } from '../model/errors';
import { isObject } from '../model/wire';

export interface TransportFacts {
  /** False only when it is certain that the request never left. */
  sent: boolean;
  /** The status of a refused upgrade. */
  httpStatus?: number;
  retryAt?: number;
  closeCode?: number;
  /** Node's code, such as `ECONNREFUSED`. */
  networkCode?: string;
}

export class TransportError extends TickwireError {
  constructor(
    message: string,
    readonly facts: TransportFacts,
  ) {
    super('offline', message, { ...facts } satisfies ErrorDetails);
  }
}

const CERTIFICATE_CODE = /CERT|UNABLE_TO_(VERIFY|GET_ISSUER)/;

export function isCertificateError(error: unknown): boolean {
  return error instanceof TransportError && CERTIFICATE_CODE.test(error.facts.networkCode ?? '');
}

function adviceFor(code: string): string {
  if (CERTIFICATE_CODE.test(code)) {
    return " Its certificate is not trusted: check the address and this machine's clock, or name your own authority in NODE_EXTRA_CA_CERTS.";
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return ' Check the address, the network and DNS.';
  if (code === 'ECONNREFUSED') return ' Nothing listens there: check the address and port.';
  if (code === 'EPROTO' || code.startsWith('ERR_SSL')) return ' Check that the address really speaks TLS.';
  return '';
}

/** Digs out the true cause: with several addresses for one name, Node gives an AggregateError with no message. */
export function networkError(host: string, error: unknown, sent: boolean): TransportError {
  const cause: unknown = error instanceof AggregateError ? (error.errors[0] ?? error) : error;
  const code = isObject(cause) && typeof cause.code === 'string' ? cause.code : '';
  const words = excerpt(messageOf(cause));
  const named = words.includes(code) ? words : `${words} (${code})`;
  return new TransportError(`The connection to ${host} failed: ${named}.${adviceFor(code)}`, {
    sent,
    networkCode: code || undefined,
  });
}

/** The epoch ms named by a `Retry-After` header, which holds seconds or a date. */
export function retryAfter(header: string | undefined, now: number): number | undefined {
  if (header === undefined) return undefined;
  const time = /^\d+$/.test(header) ? now + Number(header) * 1000 : Date.parse(header);
  return Number.isFinite(time) ? time : undefined;
}
