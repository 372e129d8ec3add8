import { createHmac, createPublicKey, generateKeyPairSync, randomBytes, verify, type KeyObject } from 'node:crypto';
import type { Credentials } from '../../model/declaration';
import { ApiError, keyRefused } from './errors';
import { missing, type Params } from './params';

export const KEY_TYPES = ['hmac', 'rsa', 'ed25519'] as const;
export type KeyType = (typeof KEY_TYPES)[number];

export interface KeyOptions {
  /** The kind of key to make, unless `apiSecret` or `publicKey` is given. */
  type?: KeyType;
  canTrade?: boolean;
  apiKey?: string;
  apiSecret?: string;
  publicKey?: string | KeyObject;
}

export interface ApiKey {
  apiKey: string;
  type: KeyType;
  canTrade: boolean;
  revoked: boolean;
  signed(text: string, signature: string): boolean;
}

const DEFAULT_WINDOW_MS = 5000;
const MAX_WINDOW_MS = 60_000;
const AHEAD_MS = 1000;
/** As milliseconds this would be past the year 5000. */
const MICROSECONDS_FROM = 1e14;

const randomKey = (): string => randomBytes(32).toString('hex');

export function checkTimestamp(params: Params, now: number): void {
  const sent = params.integer('timestamp') ?? missing('timestamp');
  const timestamp = sent >= MICROSECONDS_FROM ? sent / 1000 : sent;
  const window = Number(params.amount('recvWindow', 3) ?? DEFAULT_WINDOW_MS);
  if (window > MAX_WINDOW_MS) throw new ApiError(-1131, 'recvWindow must be less than 60000.');
  if (timestamp >= now + AHEAD_MS)
    throw new ApiError(-1021, "Timestamp for this request was 1000ms ahead of the server's time.");
  if (now - timestamp > window) throw new ApiError(-1021, 'Timestamp for this request is outside of the recvWindow.');
}

/** The keys of the one account. */
export class KeyRing {
  private readonly keys = new Map<string, ApiKey>();

  /** Returns what a connection needs to use the key, as far as it is known here. */
  add({ type = 'hmac', canTrade = true, apiKey = randomKey(), apiSecret, publicKey }: KeyOptions = {}): Credentials {
    const common = { apiKey, canTrade, revoked: false };
    if (publicKey !== undefined) {
      const key = typeof publicKey === 'string' ? createPublicKey(publicKey) : publicKey;
      const rsa = key.asymmetricKeyType === 'rsa';
      const signed: ApiKey['signed'] = (text, signature) => {
        const bytes = Buffer.from(signature, 'base64');
        // Node would also decode the URL-safe and unpadded forms.
        return bytes.toString('base64') === signature && verify(rsa ? 'sha256' : null, Buffer.from(text), key, bytes);
      };
      this.keys.set(apiKey, { ...common, type: rsa ? 'rsa' : 'ed25519', signed });
      return { apiKey };
    }
    if (apiSecret !== undefined || type === 'hmac') {
      const secret = apiSecret ?? randomKey();
      const signed: ApiKey['signed'] = (text, signature) =>
        createHmac('sha256', secret).update(text).digest('hex') === signature.toLowerCase();
      this.keys.set(apiKey, { ...common, type: 'hmac', signed });
      return { apiKey, apiSecret: secret };
    }
    const pair = type === 'rsa' ? generateKeyPairSync('rsa', { modulusLength: 2048 }) : generateKeyPairSync('ed25519');
    this.add({ apiKey, canTrade, publicKey: pair.publicKey });
    return { apiKey, privateKey: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }).toString() };
  }

  revoke(apiKey: string): void {
    const key = this.keys.get(apiKey);
    if (!key) throw new Error('The simulator has no such key.');
    key.revoked = true;
  }

  /** The key that signed the request. */
  verify(params: Params): ApiKey {
    const apiKey = params.text('apiKey') ?? missing('apiKey');
    const signature = params.text('signature') ?? missing('signature');
    if (!/^[A-Za-z0-9]+$/.test(apiKey)) throw new ApiError(-2014, 'API-key format invalid.', 401);
    const key = this.keys.get(apiKey);
    if (!key || key.revoked) throw keyRefused();
    if (!key.signed(params.signedText(), signature))
      throw new ApiError(-1022, 'Signature for this request is not valid.');
    return key;
  }
}
