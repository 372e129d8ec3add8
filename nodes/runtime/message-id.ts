import { randomBytes } from 'node:crypto';

const SUFFIXES = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, '0'));
let prefix = '';
let used = SUFFIXES.length;

/** Sixteen hex digits, like Node-RED's own. Its generator would cost more than all the rest of a quote. */
export function nextMessageId(): string {
  if (used === SUFFIXES.length) {
    prefix = randomBytes(7).toString('hex');
    used = 0;
  }
  return prefix + (SUFFIXES[used++] as string);
}
