import { messageOf, TickwireError } from '../model/errors';
import { readStateFile, statePath, writeStateFile } from '../model/files';
import { asNumber, asObjects, asString, optional, type JsonObject } from '../model/wire';
import type { Tokens } from './types';

const FORMAT = 1;
/** Logins that nobody has open: those of earlier credentials, and of forms that were tested but not yet deployed. */
const KEPT_IDLE_LOGINS = 4;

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

export interface FileUser {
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

/** By path. They outlive a redeploy, as the module does. */
const openFiles = new Map<string, TokenFile>();

/** The stored logins of one connection. All users of a file in this process share one instance, and so one lock. */
export class TokenFile {
  private readonly users = new Set<FileUser>();
  private queue: Promise<unknown> = Promise.resolve();
  /** Newer than the disk: there is no file, or the last write failed. */
  private unsaved: StoredLogin[] | undefined;

  private constructor(private readonly path: string | null) {}

  static join(stateDir: string | null, id: string, user: FileUser): TokenFile {
    const path = stateDir === null ? null : statePath(stateDir, `${id}.tokens.json`);
    const file = (path !== null && openFiles.get(path)) || new TokenFile(path);
    if (path !== null) openFiles.set(path, file);
    file.users.add(user);
    return file;
  }

  leave(user: FileUser): void {
    if (!this.users.delete(user)) return;
    if (this.users.size === 0 && !this.unsaved && this.path !== null) openFiles.delete(this.path);
  }

  exclusively<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** The most recently stored comes first. */
  read(): StoredLogin[] {
    if (this.unsaved || this.path === null) return this.unsaved ?? [];
    const state = readStateFile(this.path, FORMAT);
    try {
      return state ? asObjects(state.logins, 'logins').map(readLogin) : [];
    } catch {
      throw new TickwireError('config', `${this.path} is damaged. Move it away and log in again.`);
    }
  }

  wasRefused(refreshToken: string): boolean {
    return [...this.users].some(({ refused }) => refused === refreshToken);
  }

  /** Throws `config` unless the file can be written right now. */
  proveWritable(): void {
    this.write(this.read());
  }

  /** If the write fails this throws, but the login is kept in memory: its predecessor is spent. */
  store(login: StoredLogin, author: FileUser, newLogin: boolean): void {
    const users = [...this.users];
    let idle = 0;
    const kept = (other: StoredLogin): boolean =>
      !sameSlot(other, login) && (users.some(({ slot }) => sameSlot(slot, other)) || ++idle <= KEPT_IDLE_LOGINS);
    this.unsaved = [login, ...this.read().filter(kept)];
    try {
      this.write(this.unsaved);
    } finally {
      for (const user of users) if (user !== author && sameSlot(user.slot, login)) user.changed(login, newLogin);
    }
  }

  private write(logins: StoredLogin[]): void {
    if (this.path === null) return;
    try {
      writeStateFile(this.path, FORMAT, { logins });
      this.unsaved = undefined;
    } catch (error) {
      const advice = 'The login cannot be renewed until the folder is writable and the disk has room.';
      throw new TickwireError('config', `Cannot write ${this.path} (${messageOf(error)}). ${advice}`);
    }
  }
}
