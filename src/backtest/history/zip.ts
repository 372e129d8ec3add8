/** The one history file in a ZIP archive, as Binance hands out its dumps. */
import type { FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import { excerpt, TickwireError } from '../../model/errors';
import { isObject } from '../../model/wire';
import { CHUNK_BYTES, readRange, type Bytes } from './bytes';

/** A month of one-second candles takes about 450 MB. */
const MOST_GIGABYTES = 2;
/** The record that ends an archive has 22 bytes and a comment. */
const TAIL_BYTES = 22 + 0xffff;
const MOST_DIRECTORY_BYTES = 1_000_000;
const END_SIGNATURE = Buffer.from('504b0506', 'hex');
const STORED = 0;
const DEFLATED = 8;
const HISTORY_FILE = /^(?!__MACOSX\/).*\.(csv|tsv|txt|json)$/i;

interface Entry {
  name: string;
  encrypted: boolean;
  method: number;
  checksum: number;
  packedSize: number;
  size: number;
  headerAt: number;
}

function refuse(path: string, problem: string): never {
  throw new TickwireError('config', `${basename(path)} ${problem}`);
}

const refuseDamaged = (path: string): never => refuse(path, 'is a damaged ZIP file. Download it again.');

async function bytesAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

async function entriesOf(file: FileHandle, path: string, size: number): Promise<Entry[]> {
  const tail = await bytesAt(file, Math.max(0, size - TAIL_BYTES), TAIL_BYTES);
  const end = tail.lastIndexOf(END_SIGNATURE);
  if (end < 0 || end + 22 > tail.length) refuse(path, 'is a damaged ZIP file. Unpack it, or download it again.');
  const length = Math.min(tail.readUInt32LE(end + 12), MOST_DIRECTORY_BYTES);
  const directory = await bytesAt(file, tail.readUInt32LE(end + 16), length);
  const entries: Entry[] = [];
  for (let at = 0; at + 46 <= directory.length;) {
    const nameEnd = at + 46 + directory.readUInt16LE(at + 28);
    entries.push({
      name: directory.toString('utf8', at + 46, nameEnd),
      encrypted: (directory.readUInt16LE(at + 8) & 1) === 1,
      method: directory.readUInt16LE(at + 10),
      checksum: directory.readUInt32LE(at + 16),
      packedSize: directory.readUInt32LE(at + 20),
      size: directory.readUInt32LE(at + 24),
      headerAt: directory.readUInt32LE(at + 42),
    });
    at = nameEnd + directory.readUInt16LE(at + 30) + directory.readUInt16LE(at + 32);
  }
  return entries;
}

function chooseEntry(entries: Entry[], path: string): Entry {
  const files = entries.filter(({ name }) => HISTORY_FILE.test(name));
  const [entry] = files;
  if (!entry) return refuse(path, 'is a workbook, or an archive with no CSV in it. Unpack it, or save it as CSV.');
  const names = excerpt(files.map(({ name }) => name).join(', '));
  if (files.length > 1) refuse(path, `holds several files (${names}). Unpack it into a folder.`);
  if (entry.size > MOST_GIGABYTES * 1e9) refuse(path, `unpacks to more than ${MOST_GIGABYTES} GB. Unpack it first.`);
  if (entry.encrypted || ![STORED, DEFLATED].includes(entry.method)) {
    refuse(path, 'has a password, or is packed in an unusual way. Unpack it first.');
  }
  return entry;
}

async function* unpack(file: FileHandle, path: string, entry: Entry): AsyncGenerator<Buffer> {
  const header = await bytesAt(file, entry.headerAt, 30);
  if (header.length < 30) refuseDamaged(path);
  const start = entry.headerAt + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
  const packed = readRange(file, path, start, start + entry.packedSize);
  const inflated = (): AsyncIterable<Buffer> =>
    pipeline(Readable.from(packed), createInflateRaw({ chunkSize: CHUNK_BYTES }), () => undefined);
  let size = 0;
  let checksum = 0;
  try {
    for await (const bytes of entry.method === STORED ? packed : inflated()) {
      size += bytes.length;
      checksum = crc32(bytes, checksum);
      // The cap is on the size that the archive states, so it must not give more.
      if (size > entry.size || (size === entry.size && checksum !== entry.checksum)) refuseDamaged(path);
      yield bytes;
    }
  } catch (error) {
    if (isObject(error) && String(error.code).startsWith('Z_')) refuseDamaged(path);
    throw error;
  }
  if (size < entry.size) refuseDamaged(path);
}

export async function zippedBytes(file: FileHandle, path: string, size: number): Promise<Bytes> {
  const entry = chooseEntry(await entriesOf(file, path, size), path);
  return { size: entry.size, pieces: unpack(file, path, entry) };
}
