/** The binary envelope of Saxo's socket, and the forms that its JSON shares. */
import { asObjects, asString, isObject, WireError, type JsonObject } from '../../model/wire';

export const JSON_FORMAT = 0;
export const PROTOBUF_FORMAT = 1;
const REFERENCE_AT = 11;
const FIXED_BYTES = 16;

export interface Envelope {
  /** Opaque: it can be zero, and it can start again. */
  messageId: bigint;
  referenceId: string;
  format: number;
  payload: Buffer;
}

/** Hands over each envelope of one WebSocket message. It throws at the first that is cut short. */
export function readEnvelopes(message: Buffer, take: (envelope: Envelope) => void): void {
  for (let start = 0; start < message.length;) {
    const payloadAt = start + FIXED_BYTES + (message[start + REFERENCE_AT - 1] ?? 0);
    const end = payloadAt > message.length ? Infinity : payloadAt + message.readUInt32LE(payloadAt - 4);
    if (end > message.length) throw new WireError('an envelope is cut short');
    take({
      messageId: message.readBigUInt64LE(start),
      referenceId: message.toString('latin1', start + REFERENCE_AT, payloadAt - 5),
      format: message[payloadAt - 5] as number,
      payload: message.subarray(payloadAt, end),
    });
    start = end;
  }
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
