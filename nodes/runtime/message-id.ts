import { randomBytes } from 'node:crypto';

const PROCESS = randomBytes(4).toString('hex');
const SUFFIXES = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, '0'));
let blocks = 0;
let prefix = '';
let used = SUFFIXES.length;

/** Hex digits, like Node-RED's own. Its generator would cost more than all the rest of a quote. */
export function nextMessageId(): string {
  if (used === SUFFIXES.length) {
    prefix = PROCESS + (blocks++).toString(16).padStart(6, '0');
    used = 0;
  }
  return prefix + (SUFFIXES[used++] as string);
}
