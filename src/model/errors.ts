/**
 * - `denied`: stopped here, nothing was sent.
 * - `rejected`: the venue said no.
 * - `unknown`: the order may be live.
 * - `unsupported`: the venue lacks it.
 * - `auth`: a login or key must be changed.
 * - `offline`: the venue cannot be reached now; trying later may help.
 * - `config`: a setting or an input must be changed.
 * - `unprotected`: a bracket has no working exit. No call fails with it.
 */
export type ErrorCode =
  'denied' | 'rejected' | 'unknown' | 'unsupported' | 'auth' | 'offline' | 'config' | 'unprotected';

/** Plain JSON only: Node-RED's Catch node hands it to the flow as `msg.error.cause`. */
export interface ErrorDetails {
  /** The venue's own code and words. */
  venueCode?: string;
  venueMessage?: string;
  httpStatus?: number;
  /** Epoch ms before which nothing should be sent. */
  retryAt?: number;
  /** `stopIgnored`: the venue dropped a stop's trigger, and took the rest as a plain order. */
  reason?: 'stopIgnored';
  [detail: string]: unknown;
}

export class TickwireError extends Error {
  override readonly name: string = 'TickwireError';
  override readonly cause: ErrorDetails;

  constructor(
    readonly code: ErrorCode,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message);
    this.cause = details;
  }

  /** A Catch node hands this to the flow as `msg.error.message`, which people then read on a phone. */
  override toString(): string {
    return this.message;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toTickwireError(error: unknown, fallback: ErrorCode = 'offline'): TickwireError {
  return error instanceof TickwireError ? error : new TickwireError(fallback, messageOf(error));
}

/** Shortens foreign text and puts it on one line, so that it cannot flood or forge a log. */
export function excerpt(text: string, length = 200): string {
  const line = text
    .slice(0, length)
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim();
  return text.length > length ? `${line}…` : line;
}
