/** So many bytes of a name pick its bucket. A shorter name is not held. */
const KEY_BYTES = 8;

interface Slot<T> {
  name: string;
  /** How its frames start, four bytes to a number. The last word ends with the closing quote, and may overlap. */
  words: Int32Array;
  lastWordAt: number;
  value: T;
}

/** Bytes past the end count as zero. */
function wordAt(bytes: Buffer, at: number): number {
  return (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);
}

function startsAs(frame: Buffer, { words, lastWordAt }: Slot<unknown>): boolean {
  const last = words.length - 1;
  for (let index = 0; index < last; index++) if (wordAt(frame, index * 4) !== words[index]) return false;
  return wordAt(frame, lastWordAt) === words[last];
}

/**
 * Finds what a frame is for from its first bytes, where frames begin with a fixed prefix and a quoted name. Decoding a
 * frame that a throttle then skips would cost more than all the rest of its handling.
 */
export class ByteTable<T> {
  private readonly buckets = new Map<number, Slot<T>[]>();
  private readonly nameAt: number;

  constructor(private readonly prefix: string) {
    this.nameAt = Buffer.byteLength(prefix);
  }

  set(name: string, value: T): void {
    const start = this.startOf(name);
    if (start.length < this.nameAt + KEY_BYTES) return;
    const lastWordAt = start.length - 4;
    const places = Array.from({ length: Math.ceil(start.length / 4) }, (_, index) => Math.min(index * 4, lastWordAt));
    const words = Int32Array.from(places, (at) => wordAt(start, at));
    this.delete(name);
    const key = this.keyOf(start);
    this.buckets.set(key, [...(this.buckets.get(key) ?? []), { name, words, lastWordAt, value }]);
  }

  delete(name: string): void {
    const key = this.keyOf(this.startOf(name));
    const others = this.buckets.get(key)?.filter((slot) => slot.name !== name) ?? [];
    if (others.length > 0) this.buckets.set(key, others);
    else this.buckets.delete(key);
  }

  /** Undefined means "not found here": the caller must then read the frame in full. */
  find(frame: Buffer): T | undefined {
    const bucket = this.buckets.get(this.keyOf(frame));
    if (bucket) for (const slot of bucket) if (startsAs(frame, slot)) return slot.value;
    return undefined;
  }

  private startOf(name: string): Buffer {
    return Buffer.from(`${this.prefix}${name}"`);
  }

  /** Small enough for the engine to keep unboxed. */
  private keyOf(frame: Buffer): number {
    return (Math.imul(wordAt(frame, this.nameAt), 31) + wordAt(frame, this.nameAt + 4)) & 0x3fffffff;
  }
}
