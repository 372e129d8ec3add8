import { generateKeyPair, randomBytes, verify, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import type { JsonObject } from '../../model/wire';
import type { Incoming } from '../server';

export interface ApiKey {
  id: string;
  publicKey: KeyObject;
  privatePem: string;
}

let generated: Promise<ApiKey> | undefined;

/** One for the whole process: making an RSA key takes seconds on a small machine. */
export function throwawayKey(): Promise<ApiKey> {
  generated ??= promisify(generateKeyPair)('rsa', { modulusLength: 2048 }).then(({ publicKey, privateKey }) => ({
    id: `xrxk_key_${randomBytes(16).toString('hex')}`,
    publicKey,
    privatePem: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  }));
  return generated;
}

function signedText({ method, target }: Incoming, body: JsonObject | null): string {
  if (body === null) return `${method}:${target}`;
  const names = Object.keys(body).filter((name) => body[name] !== null);
  const pairs = names.sort().map((name) => `${name}=${String(body[name])}`);
  return `${method}:${target}:${pairs.join('&')}`;
}

/** Why the call is not let in, or null if it is. */
export function accessProblem(key: ApiKey, call: Incoming, body: JsonObject | null): string | null {
  const { 'x-api-key': id, 'x-api-signature': signature } = call.headers;
  if (id === undefined) return 'API key is missing';
  if (typeof signature !== 'string') return 'API signature is missing';
  if (id !== key.id) return 'API key is invalid';
  const genuine =
    /^[A-Za-z0-9+/]{342}==$/.test(signature) &&
    verify('sha256', Buffer.from(signedText(call, body)), key.publicKey, Buffer.from(signature, 'base64'));
  return genuine ? null : 'API signature is invalid';
}
