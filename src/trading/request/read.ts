/** Reads order requests as flows send them. Nothing is guessed: what is unclear is refused. */
import { big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { ORDER_TYPES, SIDES, TIMES_IN_FORCE, type OrderType, type Side, type TimeInForce } from '../../model/payloads';
import {
  isBlank,
  readAmount,
  readChoice,
  readFlag,
  readObject,
  readText,
  refuseUnknownFields,
} from '../../model/typed';
import { parseJson, type JsonObject } from '../../model/wire';

export const MAX_ID_LENGTH = 200;
export const MAX_NATIVE_LENGTH = 4000;

const CHANGES = ['quantity', 'price', 'stopPrice', 'timeInForce', 'round', 'native'];
const REFERENCE = ['id', 'clientOrderId', 'symbol'];
const NEW_ORDER = ['symbol', 'side', 'type', 'value', 'postOnly', 'clientOrderId', ...CHANGES];
/** The rest of an order as Tickwire emits it, so that one can be wired straight into a cancel or an amendment. */
const DESCRIPTION = ['side', 'type', 'status', 'filled', 'averagePrice', 'reason', 'paper', 'time'];

export interface Changes {
  quantity: Decimal | null;
  price: Decimal | null;
  stopPrice: Decimal | null;
  timeInForce: TimeInForce | null;
  round: boolean;
  native: JsonObject;
}

export interface OrderRequest extends Changes {
  symbol: string;
  side: Side;
  type: OrderType;
  value: Decimal | null;
  postOnly: boolean;
  clientOrderId: string;
}

/** Each is empty where it was not given. */
export interface Reference {
  id: string;
  clientOrderId: string;
  symbol: string;
}

export function deny(message: string): never {
  throw new TickwireError('denied', message);
}

function positive(fields: JsonObject, name: string): Decimal | null {
  if (isBlank(fields[name])) return null;
  const amount = readAmount(fields[name], name);
  return big(amount).gt(0) ? amount : deny(`${name} must be more than zero, not ${amount}.`);
}

function readId(value: unknown, name: string): string {
  if (typeof value === 'number' && !Number.isSafeInteger(value)) deny(`${name} has lost digits as a number: use text.`);
  const id = readText(value, name);
  return id.length <= MAX_ID_LENGTH ? id : deny(`${name} is longer than ${MAX_ID_LENGTH} characters.`);
}

/** A copy, so that what was checked is what is sent, whatever the flow does to its message meanwhile. */
function readNative(value: unknown): JsonObject {
  if (isBlank(value)) return {};
  const text = JSON.stringify(readObject(value, 'native'));
  if (text.length > MAX_NATIVE_LENGTH) deny(`native is longer than ${MAX_NATIVE_LENGTH} characters.`);
  return parseJson(text) as JsonObject;
}

function readChanges(fields: JsonObject): Changes {
  return {
    quantity: positive(fields, 'quantity'),
    price: positive(fields, 'price'),
    stopPrice: positive(fields, 'stopPrice'),
    timeInForce: isBlank(fields.timeInForce) ? null : readChoice(fields.timeInForce, 'timeInForce', TIMES_IN_FORCE),
    round: readFlag(fields.round, 'round'),
    native: readNative(fields.native),
  };
}

export function readOrderRequest(payload: unknown): OrderRequest {
  const fields = readObject(payload, 'The order');
  refuseUnknownFields(fields, NEW_ORDER, 'An order');
  const request: OrderRequest = {
    symbol: readId(fields.symbol, 'symbol') || deny('symbol is missing.'),
    side: readChoice(fields.side, 'side', SIDES),
    type: readChoice(fields.type, 'type', ORDER_TYPES),
    ...readChanges(fields),
    value: positive(fields, 'value'),
    postOnly: readFlag(fields.postOnly, 'postOnly'),
    clientOrderId: readId(fields.clientOrderId, 'clientOrderId'),
  };
  if (request.quantity === null && request.value === null) deny('An order needs a quantity, or a value to spend.');
  if (request.quantity !== null && request.value !== null) deny('Give quantity or value, not both.');
  return request;
}

export function readReference(fields: JsonObject): Reference {
  const id = readId(fields.id, 'id');
  const clientOrderId = readId(fields.clientOrderId, 'clientOrderId');
  if (id === '' && clientOrderId === '') deny('Name the order by id or clientOrderId.');
  return { id, clientOrderId, symbol: readId(fields.symbol, 'symbol') };
}

export function readCancel(payload: unknown): Reference {
  const fields = readObject(payload, 'The cancel');
  refuseUnknownFields(fields, 'status' in fields ? [...REFERENCE, ...CHANGES, ...DESCRIPTION] : REFERENCE, 'A cancel');
  return readReference(fields);
}

export function readAmendment(payload: unknown): Reference & Changes {
  const fields = readObject(payload, 'The amendment');
  refuseUnknownFields(fields, [...REFERENCE, ...CHANGES, ...('status' in fields ? DESCRIPTION : [])], 'An amendment');
  const changes = readChanges(fields);
  if ((changes.quantity ?? changes.price ?? changes.stopPrice ?? changes.timeInForce) === null) {
    deny('An amendment needs a new quantity, price, stopPrice or timeInForce.');
  }
  return { ...readReference(fields), ...changes };
}

/** The symbol, or null for all of them. */
export function readCancelAll(payload: unknown): string | null {
  const fields = readObject(payload, 'The request');
  refuseUnknownFields(fields, ['symbol', 'all'], 'cancelAll');
  const [symbol, all] = [readId(fields.symbol, 'symbol'), readFlag(fields.all, 'all')];
  if (all === (symbol !== '')) deny('cancelAll takes either a symbol or all: true.');
  return all ? null : symbol;
}
