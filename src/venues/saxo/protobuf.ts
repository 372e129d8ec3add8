/** Decodes protobuf updates to what their JSON twins would be. Loaded only when a connection asks for protobuf. */
import { common, parse, Reader, Root, Type, types, type Field } from 'protobufjs';
import { MAX_NESTING, WireError, type JsonObject } from '../../model/wire';

export const MAX_SCHEMA_LENGTH = 256 * 1024;
const LENGTH_DELIMITED = 2;

export type Decoder = (payload: Buffer) => unknown;

interface Member {
  name: string;
  repeated: boolean;
  wireType: number;
  read(reader: Reader, depth: number): unknown;
}

const SCALARS: Readonly<Record<string, (reader: Reader) => unknown>> = {
  double: (reader) => reader.double(),
  float: (reader) => Number(reader.float().toPrecision(7)),
  int32: (reader) => reader.int32(),
  uint32: (reader) => reader.uint32(),
  sint32: (reader) => reader.sint32(),
  fixed32: (reader) => reader.fixed32(),
  sfixed32: (reader) => reader.sfixed32(),
  int64: (reader) => Number(reader.int64()),
  uint64: (reader) => Number(reader.uint64()),
  sint64: (reader) => Number(reader.sint64()),
  fixed64: (reader) => Number(reader.fixed64()),
  sfixed64: (reader) => Number(reader.sfixed64()),
  bool: (reader) => reader.bool(),
  string: (reader) => reader.string(),
  bytes: (reader) => Buffer.from(reader.bytes()).toString('base64'),
};

function endOfPart(reader: Reader): number {
  const end = reader.uint32() + reader.pos;
  if (end > reader.len) throw new RangeError('cut short');
  return end;
}

/** The library's own decoders fill in defaults and drop zeros, so they cannot tell a price of 0 from no change. */
function readMessage(members: readonly (Member | undefined)[], reader: Reader, end: number, depth: number): JsonObject {
  if (depth > MAX_NESTING) throw new RangeError('too deep');
  const message: JsonObject = {};
  let listed: [value: null | 'empty', number: number][] | undefined;
  const add = (member: Member, value: unknown): void => {
    if (member.name === '__meta_nulls' || member.name === '__meta_empty') {
      (listed ??= []).push([member.name === '__meta_nulls' ? null : 'empty', value as number]);
    } else if (Object.hasOwn(message, member.name)) (message[member.name] as unknown[]).push(value);
    else message[member.name] = [value];
  };
  while (reader.pos < end) {
    const tag = reader.uint32();
    const member = members[tag >>> 3];
    if (!member) reader.skipType(tag & 7);
    else if ((tag & 7) === member.wireType) {
      if (member.repeated) add(member, member.read(reader, depth));
      else message[member.name] = member.read(reader, depth);
    } else if (member.repeated && (tag & 7) === LENGTH_DELIMITED) {
      for (const packedEnd = endOfPart(reader); reader.pos < packedEnd;) add(member, member.read(reader, depth));
    } else throw new RangeError('wrong wire type');
  }
  if (reader.pos !== end) throw new RangeError('cut short');
  for (const [value, number] of listed ?? []) {
    const name = members[number]?.name;
    if (name !== undefined) message[name] = value && [];
  }
  return message;
}

function memberOf(field: Field, known: Map<Type, (Member | undefined)[]>): Member {
  const { name, repeated, resolvedType: type } = field.resolve();
  if (!(type instanceof Type)) {
    const scalar = SCALARS[type ? 'int32' : field.type] as (reader: Reader) => unknown;
    const wireType = type ? 0 : types.basic[field.type as keyof typeof types.basic];
    return { name, repeated, wireType, read: type ? (reader) => type.valuesById[reader.int32()] ?? null : scalar };
  }
  const members = membersOf(type, known);
  const nested: Member['read'] = (reader, depth) => readMessage(members, reader, endOfPart(reader), depth + 1);
  const time: Member['read'] = (reader, depth) => {
    const { seconds = 0, nanos = 0 } = nested(reader, depth) as { seconds?: number; nanos?: number };
    return new Date(seconds * 1000 + Math.floor(nanos / 1e6)).toISOString();
  };
  const wrapped: Member['read'] = (reader, depth) =>
    (nested(reader, depth) as JsonObject).value ?? type.fields.value?.typeDefault;
  const isStandard = type.fullName.startsWith('.google.protobuf.');
  return {
    name,
    repeated,
    wireType: LENGTH_DELIMITED,
    read: !isStandard ? nested : type.name === 'Timestamp' ? time : wrapped,
  };
}

/** By field number. */
function membersOf(type: Type, known: Map<Type, (Member | undefined)[]>): (Member | undefined)[] {
  const held = known.get(type);
  if (held) return held;
  const members: (Member | undefined)[] = [];
  known.set(type, members);
  for (const field of type.fieldsArray)
    if (field.name !== '__proto__' && !field.map) members[field.id] = memberOf(field, known);
  return members;
}

/** Throws for a schema that cannot be used. */
export function compileSchema(schema: string): Decoder {
  if (schema.length > MAX_SCHEMA_LENGTH) throw new WireError('the schema is too long');
  const root = new Root();
  for (const file of ['timestamp', 'wrappers']) root.addJSON(common.get(`google/protobuf/${file}.proto`)?.nested ?? {});
  parse(schema, root, { keepCase: true });
  const type = root.lookupType(/option\s+\(?saxobank_root\)?\s*=\s*"(\w+)"/.exec(schema)?.[1] ?? 'none');
  const members = membersOf(type, new Map());
  return (payload) => {
    try {
      const message = readMessage(members, Reader.create(payload), payload.length, 0);
      return type.name === 'CollectionEnvelope' ? (message.Collection ?? []) : message;
    } catch {
      throw new WireError('a protobuf update does not fit its schema');
    }
  };
}
