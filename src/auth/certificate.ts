import { createHash } from 'node:crypto';
import { TickwireError } from '../model/errors';
import { readPrivateKey } from './keys';
import type { LoginSettings } from './types';

const ASSERTION_SECONDS = 60;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----(.*?)-----END CERTIFICATE-----/gs;

/** The SHA-1 of the first certificate, as hex text. */
function thumbprintOf(pasted: string, option: string): string {
  const body = [...pasted.matchAll(CERTIFICATE)][0]?.[1]?.replaceAll('\\n', '');
  // Windows copies an invisible direction mark with a thumbprint.
  const typed = option.replace(/[\s:\p{Cf}]/gu, '');
  const hex = typed || (body && createHash('sha1').update(Buffer.from(body, 'base64')).digest('hex'));
  if (hex && /^[\da-f]{40}$/i.test(hex)) return hex.toUpperCase();
  const advice = 'Enter its 40 hex digits as thumbprint, or paste the certificate below the key in privateKey.';
  throw new TickwireError('auth', `The certificate login needs the certificate's thumbprint. ${advice}`);
}

/** The signed JWT of a certificate login. */
export async function signAssertion({ credentials, options, addresses, clock }: LoginSettings): Promise<string> {
  const { privateKey = '', passphrase, clientId, username } = credentials;
  const x5t = thumbprintOf(privateKey, String(options.thumbprint ?? ''));
  if (!options.appUrl) throw new TickwireError('auth', "Fill in appUrl, the application's address, in the connection.");
  // An export from a .p12 file has lines of attributes round its blocks.
  const rest = privateKey.replace(CERTIFICATE, '');
  const key = readPrivateKey(/-----BEGIN .*-----END [A-Z ]+-----/s.exec(rest)?.[0] ?? rest, passphrase);
  if (key.asymmetricKeyType !== 'rsa' || (key.asymmetricKeyDetails?.modulusLength ?? 0) < 2048) {
    throw new TickwireError('auth', 'The certificate login needs an RSA key of at least 2048 bits in privateKey.');
  }
  const { SignJWT } = await import('jose');
  const exp = Math.floor(clock.now() / 1000) + ASSERTION_SECONDS;
  const claims = { iss: clientId, sub: username, aud: addresses.tokenUrl, spurl: options.appUrl, exp };
  return new SignJWT(claims).setProtectedHeader({ alg: 'RS256', x5t }).sign(key);
}
