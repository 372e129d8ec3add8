/** The binary envelope of Saxo's socket, and the forms that its JSON shares. */
import { asObject, asObjects, asString, isObject, parseJson, WireError, type JsonObject } from '../../model/wire';

export const JSON_FORMAT = 0;
export const PROTOBUF_FORMAT = 1;
const REFERENCE_AT = 11;
const FIXED_BYTES = 16;

/** A view of one envelope in a WebSocket message. Each part is read only when it is asked for. */
export class Envelope {
  constructor(
    private readonly message: Buffer,
    private readonly start: number,
    private readonly payloadAt: number,
    private readonly end: number,
  ) {}

  /** Opaque: it can be zero, and it can start again. */
  get messageId(): bigint {
    return this.message.readBigUInt64LE(this.start);
  }

  get referenceId(): string {
    return this.message.toString('latin1', this.start + REFERENCE_AT, this.payloadAt - 5);
  }

  get format(): number {
    return this.message[this.payloadAt - 5] as number;
  }

  get payload(): Buffer {
    return this.message.subarray(this.payloadAt, this.end);
  }

  json(): unknown {
    return parseJson(this.message.toString('utf8', this.payloadAt, this.end));
  }

  /** One that does not keep the whole message in memory. */
  copy(): Envelope {
    const { message, start, payloadAt, end } = this;
    return new Envelope(Buffer.from(message.subarray(start, end)), 0, payloadAt - start, end - start);
  }
}

/** Hands over each envelope of one WebSocket message. It throws at the first that is cut short. */
export function readEnvelopes(message: Buffer, take: (envelope: Envelope) => void): void {
  for (let start = 0; start < message.length;) {
    const payloadAt = start + FIXED_BYTES + (message[start + REFERENCE_AT - 1] ?? 0);
    const end = payloadAt > message.length ? Infinity : payloadAt + message.readUInt32LE(payloadAt - 4);
    if (end > message.length) throw new WireError('an envelope is cut short');
    take(new Envelope(message, start, payloadAt, end));
    start = end;
  }
}

/** The reference pages show updates in a wrapper that no capture has. */
export function unwrapped(update: unknown): unknown {
  const first: unknown = Array.isArray(update) ? update[0] : update;
  if (!isObject(first) || first.ReferenceId === undefined || first.Data === undefined) return update;
  const parts = [update].flat().map((wrapper) => asObject(wrapper, 'an update').Data);
  return parts.length === 1 ? parts[0] : parts.flat();
}

/** A list is `{Data: [...]}` in replies and a bare array in updates, and an empty one may be either. */
export function rowsOf(list: unknown): JsonObject[] {
  return asObjects(isObject(list) ? (list.Data ?? []) : list, 'a list');
}

/** Null for the year 1, which stands for "none". */
export function asTime(value: unknown, name: string): number | null {
  if (value === undefined || value === null) return null;
  const text = asString(value, name);
  const time = text.charCodeAt(10) === 84 ? Date.parse(text) : NaN;
  if (Number.isNaN(time)) throw new WireError(`${name} is not a time`);
  return time > 0 ? time : null;
}

/** A member that Saxo leaves out when it has no value. */
export function groupOf(row: JsonObject, name: string): JsonObject {
  const group = row[name] ?? {};
  if (!isObject(group)) throw new WireError(`${name} is not an object`);
  return group;
}
