import { verify, type KeyObject } from 'node:crypto';
import { asObject, parseJson } from '../../model/wire';

const LONGEST_LIFE_SECONDS = 300;

export interface RegisteredCertificate {
  publicKey: KeyObject;
  /** Hex text. */
  thumbprint: string;
  userId: string;
  appUrl: string;
}

export interface AssertionTerms extends RegisteredCertificate {
  clientId: string;
  tokenUrl: string;
  now: number;
}

/** Checks the JWT of a certificate login. */
export function acceptsAssertion(assertion: string, terms: AssertionTerms): boolean {
  const [head = '', body = '', signature = ''] = assertion.split('.');
  if (!verify('sha256', Buffer.from(`${head}.${body}`), terms.publicKey, Buffer.from(signature, 'base64url'))) {
    return false;
  }
  const header = asObject(parseJson(Buffer.from(head, 'base64url')), 'header');
  const claims = asObject(parseJson(Buffer.from(body, 'base64url')), 'claims');
  const secondsLeft = Number(claims.exp) - terms.now / 1000;
  return (
    header.alg === 'RS256' &&
    String(header.x5t).toUpperCase() === terms.thumbprint.toUpperCase() &&
    claims.iss === terms.clientId &&
    claims.sub === terms.userId &&
    claims.aud === terms.tokenUrl &&
    claims.spurl === terms.appUrl &&
    secondsLeft > 0 &&
    secondsLeft <= LONGEST_LIFE_SECONDS
  );
}
