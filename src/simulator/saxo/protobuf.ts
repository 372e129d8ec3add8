/** Writes updates as Saxo does: only what changed, zeros included, with nulls and emptied lists named by number. */
import { Writer } from 'protobufjs/minimal';
import { isObject, type JsonObject } from '../../model/wire';

type Fields = Readonly<Record<string, string>>;

const TIME = '.google.protobuf.Timestamp';
const each = (type: string, names: string): Fields => Object.fromEntries(names.split(' ').map((name) => [name, type]));
const FIRST_OWN_FIELD = 4;

const MESSAGES: Readonly<Record<string, Fields>> = {
  Quote: {
    ...each('double', 'Amount Ask AskSize Bid BidSize Mid'),
    DelayedByMinutes: 'int32',
    ...each('string', 'ErrorCode MarketState PriceTypeAsk PriceTypeBid'),
  },
  PriceInfo: each('double', 'High Low NetChange PercentChange'),
  PriceInfoDetails: each('double', 'LastClose LastTraded Open Volume'),
  MarketDepth: { ...each('repeated double', 'Ask AskSize Bid BidSize'), ...each('int32', 'NoOfBids NoOfOffers') },
  PriceResponse: {
    AssetType: 'string',
    LastUpdated: TIME,
    ...Object.fromEntries(['MarketDepth', 'PriceInfo', 'PriceInfoDetails', 'Quote'].map((name) => [name, name])),
    Uic: 'int32',
  },
  CollectionEnvelope: { Collection: 'repeated PriceResponse' },
  Sample: {
    Time: TIME,
    ...each('double', 'Open High Low Close Volume OpenBid HighBid LowBid CloseBid OpenAsk HighAsk LowAsk CloseAsk'),
  },
  ChartInfo: each('int32', 'DelayedByMinutes Horizon'),
  ChartResponse: { ChartInfo: 'ChartInfo', Data: 'repeated Sample', DataVersion: 'int32' },
};

export function schemaOf(root: string): string {
  const meta = 'repeated int32 __meta_nulls = 1; repeated int32 __meta_empty = 2; bool __meta_deleted = 3;';
  const messages = Object.entries(MESSAGES).map(([name, fields]) => {
    const lines = Object.entries(fields).map(
      ([field, type], index) => `${type} ${field} = ${index + FIRST_OWN_FIELD};`,
    );
    return `message ${name} { ${meta} ${lines.join(' ')} }`;
  });
  return [
    'syntax = "proto3";',
    `option saxobank_root = "${root}";`,
    'import "google/protobuf/timestamp.proto";',
    ...messages,
  ].join('\n');
}

function writeValue(writer: Writer, number: number, type: string, value: unknown): void {
  if (type === 'double') writer.uint32((number << 3) | 1).double(value as number);
  else if (type === 'int32') writer.uint32(number << 3).int32(value as number);
  else if (type === 'string') writer.uint32((number << 3) | 2).string(value as string);
  else {
    writer.uint32((number << 3) | 2).fork();
    const ms = type === TIME ? Date.parse(value as string) : 0;
    if (type === TIME)
      writer
        .uint32(8)
        .int64(Math.floor(ms / 1000))
        .uint32(16)
        .int32((ms % 1000) * 1e6);
    else writeMessage(writer, type, value as JsonObject);
    writer.ldelim();
  }
}

function writeMessage(writer: Writer, name: string, message: JsonObject): Writer {
  if (message.__meta_deleted) writer.uint32(3 << 3).bool(true);
  Object.entries(MESSAGES[name] ?? {}).forEach(([field, type], index) => {
    const number = index + FIRST_OWN_FIELD;
    const value = message[field];
    if (value === null) writer.uint32(1 << 3).int32(number);
    else if (Array.isArray(value) && value.length === 0) writer.uint32(2 << 3).int32(number);
    else if (value !== undefined)
      for (const item of [value].flat()) writeValue(writer, number, type.replace('repeated ', ''), item);
  });
  return writer;
}

export function encode(root: string, delta: unknown): Buffer {
  return Buffer.from(writeMessage(Writer.create(), root, isObject(delta) ? delta : { Collection: delta }).finish());
}
