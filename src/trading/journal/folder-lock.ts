/**
 * Keeps a second process from a journal. The lock is a listening socket, which the system takes down with its process,
 * so it cannot outlive `kill -9` and needs no process id. As a file in the folder it also reaches across containers.
 */
import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, open, readdir, realpath, rm } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { isObject } from '../../model/wire';

/** The system cuts the address of a socket off at about this length. */
const LONGEST_ADDRESS = 100;

export interface Lock {
  /** False once its socket has gone from the folder, as when a backup is put in the folder's place. */
  isIntact(): boolean;
  release(): Promise<void>;
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);
const hasCode = (error: unknown, ...codes: unknown[]): boolean => isObject(error) && codes.includes(error.code);

function listen(path: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.on('error', reject);
    server.listen({ path, exclusive: true, writableAll: path.endsWith('.sock') }, () => resolve(server.unref()));
  });
}

function shut(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}

function answers(address: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(address, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', (error) => resolve(!hasCode(error, 'ECONNREFUSED', 'ENOENT', 'ENOTSOCK')));
  });
}

/** Each contender listens first and then looks for others, so two can both lose but never both win. */
async function lockInFolder(path: string): Promise<Lock | null> {
  const folder = join(dirname(path), 'locks');
  const prefix = `${digest(basename(path))}-`;
  const own = `${prefix}${randomBytes(4).toString('hex')}.sock`;
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const shortcut = Buffer.byteLength(join(folder, own)) > LONGEST_ADDRESS ? await open(folder, 'r') : undefined;
  const addressOf = (name: string): string => join(shortcut ? `/proc/self/fd/${shortcut.fd}` : folder, name);
  let server: Server | undefined;
  const unlock = async (): Promise<void> => {
    if (server) await shut(server);
    await shortcut?.close();
  };
  try {
    server = await listen(addressOf(own));
    for (const name of await readdir(folder)) {
      if (name === own || !name.startsWith(prefix)) continue;
      if (await answers(addressOf(name))) return await unlock().then(() => null);
      await rm(join(folder, name), { force: true });
    }
    return { isIntact: () => existsSync(join(folder, own)), release: unlock };
  } catch (error) {
    await unlock();
    throw error;
  }
}

/** For Windows, and for disks that cannot hold a socket. It does not reach across containers. */
async function lockByName(path: string): Promise<Lock | null> {
  const folder = await realpath(dirname(path)).catch(() => dirname(path));
  const name = `tickwire-${digest(join(folder, basename(path)))}`;
  try {
    const server = await listen(process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : `\0${name}`);
    return { isIntact: () => true, release: () => shut(server) };
  } catch (error) {
    return hasCode(error, 'EADDRINUSE') ? null : { isIntact: () => true, release: () => Promise.resolve() };
  }
}

/** Null if another process holds the lock. It never rejects: where no lock can be made, there is none. */
export function lockFile(path: string): Promise<Lock | null> {
  return process.platform === 'win32' ? lockByName(path) : lockInFolder(path).catch(() => lockByName(path));
}
