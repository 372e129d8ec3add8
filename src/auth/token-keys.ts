import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, TickwireError } from '../model/errors';
import { replaceFile } from '../model/files';
import { isObject } from '../model/wire';

const HEADER = { alg: 'PBES2-HS512+A256KW', enc: 'A256GCM' };
/** A secret may be a phrase that a person chose. This is the most rounds that `jose` accepts by default. */
const ROUNDS = 10_000;

/** All connections of a folder share one key file, so one at a time may make it. */
let making: Promise<unknown> = Promise.resolve();

/** Null if there is none. A key that exists is never replaced, so a failure to read it is an error. */
async function readKey(path: string): Promise<string | null> {
  try {
    return (await readFile(path, 'utf8')).trim() || null;
  } catch (error) {
    if (isObject(error) && (error.code === 'ENOENT' || error.code === 'ENOTDIR')) return null;
    throw new TickwireError('config', `Cannot read the key of the stored logins: ${messageOf(error)}`);
  }
}

/** Encrypts tokens with the user's secret or, with none, with a key that is made once and kept outside their folder. */
export class TokenKeys {
  /** Beside the folder, and so in Node-RED's user directory, which is all that lasts in Docker. */
  private readonly keyFile: string;

  constructor(
    stateDir: string,
    private readonly secret: string,
  ) {
    this.keyFile = `${resolve(stateDir)}.key`;
  }

  /** How to get a lost key back, in words. */
  get advice(): string {
    return `Put back the earlier credentialSecret of Node-RED (tokenSecret in a program) or the file ${this.keyFile}`;
  }

  async encrypt(text: string): Promise<string> {
    const key = this.secret || (await this.fileKey());
    const { CompactEncrypt } = await import('jose/jwe/compact/encrypt');
    return new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader(HEADER)
      .setKeyManagementParameters({ p2c: ROUNDS })
      .encrypt(Buffer.from(key));
  }

  /** Null if no key fits. `outdated` says that a secret has since been set, and should be used instead. */
  async decrypt(sealed: string): Promise<{ text: string; outdated: boolean } | null> {
    const bySecret = await this.open(sealed, this.secret);
    if (bySecret !== null) return { text: bySecret, outdated: false };
    for (const path of this.keyFiles) {
      const text = await this.open(sealed, await readKey(path));
      if (text !== null) return { text, outdated: this.secret !== '' };
    }
    return null;
  }

  /** A program's folder may have a parent that it cannot write to. */
  private get keyFiles(): string[] {
    return [this.keyFile, join(homedir(), '.tickwire.key')];
  }

  private async open(sealed: string, key: string | null): Promise<string | null> {
    if (!key) return null;
    const { compactDecrypt } = await import('jose/jwe/compact/decrypt');
    const allowed = { keyManagementAlgorithms: [HEADER.alg], contentEncryptionAlgorithms: [HEADER.enc] };
    const opened = await compactDecrypt(sealed, Buffer.from(key), allowed).catch(() => null);
    return opened && Buffer.from(opened.plaintext).toString();
  }

  private fileKey(): Promise<string> {
    const key = making.then(() => this.readOrMakeKey());
    making = key.catch(() => undefined);
    return key;
  }

  private async readOrMakeKey(): Promise<string> {
    let refusal: unknown;
    for (const path of this.keyFiles) {
      const existing = await readKey(path);
      if (existing) return existing;
      const key = randomBytes(32).toString('base64url');
      try {
        await replaceFile(path, `${key}\n`);
        return key;
      } catch (error) {
        if (!isObject(error) || !['EACCES', 'EPERM', 'EROFS'].includes(String(error.code))) throw error;
        refusal ??= error;
      }
    }
    throw refusal;
  }
}
