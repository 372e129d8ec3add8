import { createHmac, sign } from 'node:crypto';
import { readPrivateKey } from '../../auth/keys';
import type { Credentials } from '../../model/declaration';
import { TickwireError } from '../../model/errors';
import type { Params } from './wire';

export interface Signer {
  type: 'HMAC' | 'RSA' | 'Ed25519';
  apiKey: string;
  sign(text: string): string;
}

/** Sorted and raw. Percent-encoding, as on REST, would fail for the first symbol that is not ASCII. */
export function textToSign(params: Params): string {
  return Object.keys(params)
    .filter((name) => params[name] !== undefined)
    .sort()
    .map((name) => `${name}=${String(params[name])}`)
    .join('&');
}

export function hasKey({ apiKey, apiSecret, privateKey }: Credentials): boolean {
  return Boolean(apiKey ?? apiSecret ?? privateKey);
}

/** The kind of key is read from the key. Throws `auth` or `config`. */
export function readSigner({ apiKey, apiSecret, privateKey, passphrase }: Credentials): Signer {
  // An HMAC secret is letters and digits only, so anything like a PEM was pasted into the wrong field.
  const pem = privateKey ?? (/BEGIN|^MC4CAQAw|^MII.{200}/s.test(apiSecret ?? '') ? apiSecret : undefined);
  if (!apiKey || !(pem ?? apiSecret)) {
    const missing = apiKey
      ? 'apiSecret or privateKey'
      : (pem ?? apiSecret)
        ? 'apiKey'
        : 'apiKey, and apiSecret or privateKey,';
    throw new TickwireError('auth', `The Binance account needs a key: fill in ${missing} in the connection.`);
  }
  if (pem === undefined) {
    return {
      type: 'HMAC',
      apiKey,
      sign: (text) =>
        createHmac('sha256', apiSecret ?? '')
          .update(text)
          .digest('hex'),
    };
  }
  const key = readPrivateKey(pem, passphrase);
  const isRsa = key.asymmetricKeyType === 'rsa';
  if (!isRsa && key.asymmetricKeyType !== 'ed25519') {
    throw new TickwireError(
      'config',
      `privateKey is of type ${key.asymmetricKeyType}. Binance takes Ed25519 and RSA keys.`,
    );
  }
  const signText = (text: string): string => sign(isRsa ? 'sha256' : null, Buffer.from(text), key).toString('base64');
  return { type: isRsa ? 'RSA' : 'Ed25519', apiKey, sign: signText };
}
