import { sign, type KeyObject } from 'node:crypto';
import { readPrivateKey } from '../../auth/keys';
import type { Credentials } from '../../model/declaration';
import { excerpt, TickwireError } from '../../model/errors';

/** A shorter one would be found in ordinary words. */
const SHORTEST_KEY = 6;
const KEPT_SIGNATURES = 200;

export type Body = Readonly<Record<string, string | number | boolean>>;

/** `target` is the path with its version prefix and its query, exactly as sent. Only the body is sorted. */
export function signedText(method: string, target: string, body?: Body): string {
  if (!body) return `${method}:${target}`;
  const pairs = Object.keys(body)
    .sort()
    .map((name) => `${name}=${body[name]}`);
  return `${method}:${target}:${pairs.join('&')}`;
}

/** The signed text holds no time or nonce, so whoever reads a signature can repeat its call. */
export class Signer {
  private readonly apiKey: string;
  private readonly key: KeyObject;
  /** By signed text. The same reads come again and again, and each RSA signature holds up the event loop. */
  private readonly signatures = new Map<string, string>();

  constructor({ apiKey = '', privateKey = '', passphrase }: Credentials) {
    this.apiKey = apiKey;
    this.key = readPrivateKey(privateKey, passphrase);
    if (this.key.asymmetricKeyType !== 'rsa') {
      throw new TickwireError('config', 'Roxom needs the RSA private key that it issued with the API key.');
    }
  }

  headers(method: string, target: string, body?: Body): Record<string, string> {
    const text = signedText(method, target, body);
    const signature = this.signatures.get(text) ?? sign('sha256', Buffer.from(text), this.key).toString('base64');
    if (this.signatures.size >= KEPT_SIGNATURES) this.signatures.clear();
    if (method === 'GET') this.signatures.set(text, signature);
    return { 'X-API-Key': this.apiKey, 'X-API-Signature': signature };
  }

  /** Roxom's words, fit for a message: short, and with no key or signature that they may echo. */
  quote(words: string): string {
    const start = words.slice(0, 2000).replace(/(?:[A-Za-z0-9+/=]|\\\/|%[23][BDF]){60,}/gi, '[hidden]');
    return excerpt(this.apiKey.length < SHORTEST_KEY ? start : start.replaceAll(this.apiKey, '[hidden]'));
  }
}
