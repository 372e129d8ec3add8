import type { Clock } from '../model/clock';
import { messageOf, TickwireError } from '../model/errors';
import { statePath } from '../model/files';
import { StateFile } from '../model/state-file';
import { asNumber, asObject, asObjects, asString, optional, parseJson, type JsonObject } from '../model/wire';
import type { TokenKeys } from './token-keys';
import type { Tokens } from './types';

/** Format 1 held the tokens as plain text. */
const FORMAT = 2;
/** Logins that nobody has open: those of earlier credentials, and of forms that were tested but not yet deployed. */
const KEPT_IDLE_LOGINS = 4;
const REMEDY = 'Move it away and log in again.';

/** Which credentials a login belongs to, as hashes. */
export interface Slot {
  app: string;
  /** The form's refresh token, or empty. */
  seed: string;
}

export interface StoredLogin extends Slot, Tokens {
  /** Those of the browser login that started the chain. */
  redirectUri: string | null;
  verifier: string | null;
}

/** One login in the file. Each is encrypted by itself, so that one whose key is lost does not hinder a new one. */
export interface Entry extends Slot {
  /** Null if no key fits. */
  login: StoredLogin | null;
  /** Absent until it has been encrypted with the present key. */
  sealed?: string;
}

export interface FileUser {
  /** Null keeps tokens in memory only. */
  readonly keys: TokenKeys | null;
  /** Undefined until it has read the file. */
  slot: Slot | undefined;
  /** The refresh token that the server last refused it. */
  refused?: string;
  /** Someone else stored tokens in its slot. */
  changed(login: StoredLogin, newLogin: boolean): void;
}

export function sameSlot(a: Slot | undefined, b: Slot): boolean {
  return a?.app === b.app && a.seed === b.seed;
}

function readLogin(row: JsonObject): StoredLogin {
  return {
    app: asString(row.app, 'app'),
    seed: asString(row.seed, 'seed'),
    accessToken: asString(row.accessToken, 'accessToken'),
    refreshToken: optional(asString, row.refreshToken, 'refreshToken'),
    obtainedAt: asNumber(row.obtainedAt, 'obtainedAt'),
    accessSeconds: asNumber(row.accessSeconds, 'accessSeconds'),
    refreshSeconds: optional(asNumber, row.refreshSeconds, 'refreshSeconds'),
    redirectUri: optional(asString, row.redirectUri, 'redirectUri'),
    verifier: optional(asString, row.verifier, 'verifier'),
  };
}

function readEntry(row: JsonObject): Entry {
  const slot = { app: asString(row.app, 'app'), seed: asString(row.seed, 'seed') };
  if (row.sealed === undefined) return { ...slot, login: readLogin(row) };
  return { ...slot, login: null, sealed: asString(row.sealed, 'sealed') };
}

/** By path. They outlive a redeploy, as the module does. */
const openFiles = new Map<string, TokenFile>();

/** The stored logins of one connection. All users of a file in this process share one instance, and so one lock. */
export class TokenFile {
  private readonly users = new Set<FileUser>();
  private queue: Promise<unknown> = Promise.resolve();
  /** Newer than the disk: there is no file, or the last write failed. */
  private unsaved: Entry[] | undefined;
  /** Reads and writes take turns. They do not wait for `queue`, which a slow server can hold up. */
  private disk: Promise<unknown> = Promise.resolve();
  /** As last read or written, to spare decrypting them again. */
  private known: Entry[] = [];
  /** Open while there are users. */
  private file: StateFile | undefined;

  private constructor(private readonly path: string | null) {}

  static join(stateDir: string | null, id: string, user: FileUser, clock: Clock): TokenFile {
    const path = stateDir === null ? null : statePath(stateDir, `${id}.tokens.json`);
    const file = (path !== null && openFiles.get(path)) || new TokenFile(path);
    if (path !== null) openFiles.set(path, file);
    if (path !== null && user.keys) file.file ??= new StateFile({ path, format: FORMAT, clock, remedy: REMEDY });
    file.users.add(user);
    return file;
  }

  async leave(user: FileUser): Promise<void> {
    const { file } = this;
    if (!this.users.delete(user) || this.users.size > 0) return;
    if (!this.unsaved && this.path !== null) openFiles.delete(this.path);
    this.file = undefined;
    await file?.close();
  }

  exclusively<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** The most recently stored comes first. Tokens in plain text, or under an earlier key, are encrypted anew. */
  read(user: FileUser): Promise<Entry[]> {
    return this.inTurn(async () => {
      const entries = await this.load(user);
      const outdated = !this.unsaved && entries.some(({ sealed }) => sealed === undefined);
      // If this fails the login still serves, and its next renewal says what is wrong with the disk.
      if (outdated) await this.write(entries, user).catch(() => undefined);
      return entries;
    });
  }

  wasRefused(refreshToken: string): boolean {
    return [...this.users].some(({ refused }) => refused === refreshToken);
  }

  /** Fails with `config` unless the file can be written right now. */
  proveWritable(user: FileUser): Promise<void> {
    return this.inTurn(async () => {
      // This makes the key too, before a token is spent.
      await user.keys?.encrypt('').catch((error: unknown) => Promise.reject(this.unwritable(error)));
      await this.write(await this.load(user), user);
    });
  }

  /** If the write fails so does this, but the login is kept in memory: its predecessor is spent. */
  store(login: StoredLogin, author: FileUser, newLogin: boolean): Promise<void> {
    return this.inTurn(async () => {
      let idle = 0;
      const inUse = (other: Slot): boolean => [...this.users].some(({ slot }) => sameSlot(slot, other));
      const kept = (other: Slot): boolean => !sameSlot(other, login) && (inUse(other) || ++idle <= KEPT_IDLE_LOGINS);
      const others = await this.load(author).catch(() => this.known);
      this.unsaved = [{ app: login.app, seed: login.seed, login }, ...others.filter(kept)];
      try {
        await this.write(this.unsaved, author);
      } finally {
        const sharers = [...this.users].filter((user) => user !== author && sameSlot(user.slot, login));
        for (const user of sharers) user.changed(login, newLogin);
      }
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.disk.then(work);
    this.disk = result.catch(() => undefined);
    return result;
  }

  private async load({ keys }: FileUser): Promise<Entry[]> {
    if (this.unsaved || !this.file || keys === null) return this.unsaved ?? [];
    const entries = this.file.load(({ logins }) => asObjects(logins, 'logins').map(readEntry)) ?? [];
    this.known = await Promise.all(entries.map((entry) => this.unseal(entry, keys)));
    return this.known;
  }

  private async unseal(entry: Entry, keys: TokenKeys): Promise<Entry> {
    const { sealed } = entry;
    if (sealed === undefined) return entry;
    const known = this.known.find((other) => other.sealed === sealed && other.login !== null);
    if (known) return known;
    const opened = await keys.decrypt(sealed);
    if (!opened) return entry;
    try {
      const login = readLogin(asObject(parseJson(opened.text), 'a login'));
      return { ...entry, login, sealed: opened.outdated ? undefined : sealed };
    } catch {
      throw new TickwireError('config', `${this.path} is damaged. ${REMEDY}`);
    }
  }

  private async write(entries: Entry[], { keys }: FileUser): Promise<void> {
    const { file } = this;
    if (!file || keys === null) return;
    try {
      const seal = async (entry: Entry): Promise<Entry> => ({
        ...entry,
        sealed: entry.sealed ?? (await keys.encrypt(JSON.stringify(entry.login))),
      });
      this.known = await Promise.all(entries.map(seal));
      await file.save({ logins: this.known.map(({ app, seed, sealed }) => ({ app, seed, sealed })) });
      this.unsaved = undefined;
    } catch (error) {
      throw this.unwritable(error);
    }
  }

  private unwritable(error: unknown): TickwireError {
    const advice = 'The login cannot be renewed until the folder is writable and the disk has room.';
    return new TickwireError('config', `Cannot write ${this.path} (${messageOf(error)}). ${advice}`);
  }
}
