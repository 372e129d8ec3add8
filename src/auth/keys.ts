import { createPrivateKey, createPublicKey, getCipherInfo, X509Certificate, type KeyObject } from 'node:crypto';
import { TickwireError } from '../model/errors';
import { readText } from '../model/typed';

/** An 8192-bit RSA key with its certificate chain is a fifth of this. */
const MAX_KEY_TEXT = 100_000;
const BLOCK = /-BEGIN([A-Z0-9]+)-+(.*?)(?:-+END|$)/g;
const LEGACY_HEADERS = /^Proc-Type:4,ENCRYPTEDDEK-Info:([A-Za-z0-9-]+),(.*)$/;
/** The start of the PKCS#5 and PKCS#12 object ids, one of which opens an encrypted PKCS#8 key. */
const ENCRYPTION_ID = /^(..){4,9}2a864886f70d01(05|0c)/;

function refuse(problem: string): never {
  throw new TickwireError('config', `privateKey ${problem}`);
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Pasting mangles line breaks in many ways, and a key needs none of them. Word processors also join dashes. */
function squeeze(text: string): string {
  return text
    .replace(/\\+[nrt]/g, '')
    .replace(/[\s\\"'`“”‘’]/g, '')
    .replace(/[\u2010-\u2015]/g, '-');
}

/** A file can hold a certificate or parameters beside the key. With no header, all of the text is the body. */
function pickBlock(text: string): { label: string; body: string } {
  const blocks = [...text.matchAll(BLOCK)].map(([, label = '', body = '']) => ({ label, body }));
  return blocks.find(({ label }) => label.includes('PRIVATE')) ?? blocks[0] ?? { label: '', body: text };
}

function decrypt(open: (passphrase: string) => KeyObject, passphrase: string | undefined): KeyObject {
  if (!passphrase) refuse('is encrypted, and its passphrase is missing. Fill in the passphrase.');
  return (
    attempt(() => open(passphrase)) ??
    attempt(() => open(passphrase.trim())) ??
    refuse('could not be decrypted: the passphrase is wrong, or a part of the key is missing.')
  );
}

/** OpenSSL's old form. With the line breaks gone, only the cipher tells where its IV ends and the key begins. */
function readLegacy(label: string, cipher: string, rest: string, passphrase: string | undefined): KeyObject {
  const ivBytes = getCipherInfo(cipher.toLowerCase())?.ivLength;
  if (!ivBytes) refuse('is encrypted with a cipher that this Node.js lacks. Convert it with: openssl pkey -aes256');
  const name = `${label.replace('PRIVATEKEY', '')} PRIVATE KEY`;
  const headers = ['Proc-Type: 4,ENCRYPTED', `DEK-Info: ${cipher},${rest.slice(0, 2 * ivBytes)}`];
  const lines = rest.slice(2 * ivBytes).match(/.{1,64}/g) ?? [];
  const key = [`-----BEGIN ${name}-----`, ...headers, '', ...lines, `-----END ${name}-----`, ''].join('\n');
  return decrypt((phrase) => createPrivateKey({ key, passphrase: phrase }), passphrase);
}

function explain(label: string, key: Buffer): never {
  if (label.includes('CERTIFICATE') || attempt(() => new X509Certificate(key)))
    refuse('holds a certificate, not a private key. Paste the private key that belongs to it.');
  const parsesAs = (type: 'spki' | 'pkcs1'): unknown => attempt(() => createPublicKey({ key, format: 'der', type }));
  if (label.includes('PUBLIC') || parsesAs('spki') || parsesAs('pkcs1'))
    refuse('holds a public key, which is the half that the venue gets. Paste the private key.');
  if (label.startsWith('OPENSSH')) refuse("is in OpenSSH's own format. Make a PEM key with: openssl genpkey");
  return refuse('cannot be read as a private key. Paste all of it, from -----BEGIN to the end of the -----END line.');
}

/** Reads a PEM key as people paste it. Throws `config`, naming the cause and never quoting the key. */
export function readPrivateKey(text: string, passphrase?: string): KeyObject {
  if (text.length > MAX_KEY_TEXT) refuse('is far too long to be a key.');
  const pasted = readText(text, 'privateKey');
  if (pasted === '') refuse('is missing.');
  const { label, body } = /^ssh-\w+ /.test(pasted) ? { label: 'PUBLIC', body: '' } : pickBlock(squeeze(pasted));
  const [, cipher, rest = ''] = LEGACY_HEADERS.exec(body) ?? [];
  if (cipher) return readLegacy(label || 'RSA', cipher, rest, passphrase);

  const key = Buffer.from(body, 'base64');
  if (ENCRYPTION_ID.test(key.toString('hex', 0, 24)))
    return decrypt((phrase) => createPrivateKey({ key, format: 'der', type: 'pkcs8', passphrase: phrase }), passphrase);
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    const found = attempt(() => createPrivateKey({ key, format: 'der', type }));
    if (found) return found;
  }
  return explain(label, key);
}
