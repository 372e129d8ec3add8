/** Reads order requests as flows send them. Nothing is guessed: what is unclear is refused. */
import type { Decimal } from '../../model/decimal';
import { couldBeGrouped } from '../../model/numbers';
import { ORDER_TYPES, SIDES, TIMES_IN_FORCE, type OrderType, type Side, type TimeInForce } from '../../model/payloads';
import { isBlank, readChoice, readFlag, readObject, readText, refuseUnknownFields } from '../../model/typed';
import { parseJson, type JsonObject } from '../../model/wire';
import {
  deny,
  EXIT_NAMES,
  NO_EXIT,
  readExitLevel,
  readPositive,
  readSize,
  type ExitLevels,
  type ExitName,
  type Size,
} from './amounts';

export const MAX_ID_LENGTH = 200;
export const MAX_NATIVE_LENGTH = 4000;

const CHANGES = ['quantity', 'price', 'stopPrice', 'timeInForce', 'round', 'native', ...EXIT_NAMES];
const REFERENCE = ['id', 'clientOrderId', 'symbol'];
const NEW_ORDER = [
  'symbol',
  'side',
  'type',
  'value',
  'postOnly',
  'reduceOnly',
  'allowDelayed',
  'id',
  'clientOrderId',
  ...CHANGES,
];
const HOLDING = ['symbol', 'quantity', 'clientOrderId'];
/** The rest of an order or a bracket as Tickwire emits it, so that one can be wired straight into a cancel or an amendment. */
const DESCRIPTION = [
  'side',
  'type',
  'status',
  'filled',
  'netFilled',
  'averagePrice',
  'venueType',
  'listId',
  'reason',
  'paper',
  'time',
  'entryPrice',
  'heldBy',
  'exitReason',
  'exitPrice',
  'profit',
  'estimated',
];
const PRICES = ['price', 'stopPrice', 'stopLoss', 'takeProfit', 'trailAfter'];

/** Prices as they were typed, where `70.000` could also mean 70,000. Only the market can tell. */
export type DoubtfulPrices = readonly (readonly [name: string, typed: unknown])[];

interface Terms {
  price: Decimal | null;
  stopPrice: Decimal | null;
  timeInForce: TimeInForce | null;
  round: boolean;
  native: JsonObject;
  exits: ExitLevels;
  doubtfulPrices: DoubtfulPrices;
}

export interface OrderRequest extends Terms {
  symbol: string;
  side: Side;
  type: OrderType;
  /** Exactly one is set. */
  quantity: Size | null;
  value: Size | null;
  postOnly: boolean;
  reduceOnly: boolean;
  /** A market order may be sized and valued at a delayed price. */
  allowDelayed?: boolean;
  /** The trade that it reduces. Empty for the oldest first. */
  id: string;
  /** Tickwire makes it itself, for a bracket or a `close`. */
  isExit?: true;
  clientOrderId: string;
}

/** Each is empty where it was not given. */
export interface Reference {
  id: string;
  clientOrderId: string;
  symbol: string;
}

/** In `exits`, `NO_EXIT` removes one. */
export interface Amendment extends Reference, Terms {
  quantity: Decimal | null;
  /** It is an order or a bracket as Tickwire emitted it, whose fields state what is as well as what should be. */
  isEmittedBracket: boolean;
  isEmitted: boolean;
}

/** For `close` and `protect`. */
export interface HoldingRequest extends Pick<Terms, 'exits' | 'doubtfulPrices'> {
  symbol: string;
  /** For `close`: the one trade or bracket that it closes. */
  id: string;
  /** Null for all. */
  quantity: Size | null;
  clientOrderId: string;
}

function optionalPositive(fields: JsonObject, name: string): Decimal | null {
  return isBlank(fields[name]) ? null : readPositive(fields[name], name);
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

function readExits(fields: JsonObject, mayRemove: boolean): ExitLevels {
  const exits: Partial<Record<ExitName, string>> = {};
  for (const name of EXIT_NAMES) {
    const level = readExitLevel(fields[name], name);
    if (level !== null && (mayRemove || level !== NO_EXIT)) exits[name] = level;
  }
  return exits;
}

function readDoubtfulPrices(fields: JsonObject): DoubtfulPrices {
  return PRICES.filter((name) => couldBeGrouped(fields[name])).map((name) => [name, fields[name]]);
}

function readTerms(fields: JsonObject, mayRemoveExits: boolean): Terms {
  return {
    price: optionalPositive(fields, 'price'),
    stopPrice: optionalPositive(fields, 'stopPrice'),
    timeInForce: isBlank(fields.timeInForce) ? null : readChoice(fields.timeInForce, 'timeInForce', TIMES_IN_FORCE),
    round: readFlag(fields.round, 'round'),
    native: readNative(fields.native),
    exits: readExits(fields, mayRemoveExits),
    doubtfulPrices: readDoubtfulPrices(fields),
  };
}

export function hasExits({ exits }: Pick<Terms, 'exits'>): boolean {
  return Object.keys(exits).length > 0;
}

export function changesOrder({ quantity, price, stopPrice, timeInForce }: Amendment): boolean {
  return (quantity ?? price ?? stopPrice ?? timeInForce) !== null;
}

export function readOrderRequest(payload: unknown): OrderRequest {
  const fields = readObject(payload, 'The order');
  refuseUnknownFields(fields, NEW_ORDER, 'An order');
  const request: OrderRequest = {
    symbol: readId(fields.symbol, 'symbol') || deny('symbol is missing.'),
    side: readChoice(fields.side, 'side', SIDES),
    type: readChoice(fields.type, 'type', ORDER_TYPES),
    quantity: readSize(fields.quantity, 'quantity'),
    value: readSize(fields.value, 'value'),
    ...readTerms(fields, false),
    postOnly: readFlag(fields.postOnly, 'postOnly'),
    reduceOnly: readFlag(fields.reduceOnly, 'reduceOnly'),
    allowDelayed: readFlag(fields.allowDelayed, 'allowDelayed'),
    id: readId(fields.id, 'id'),
    clientOrderId: readId(fields.clientOrderId, 'clientOrderId'),
  };
  if (request.quantity === null && request.value === null) deny('An order needs a quantity, or a value to spend.');
  if (request.quantity !== null && request.value !== null) deny('Give quantity or value, not both.');
  const reduces = request.reduceOnly || request.quantity?.share !== undefined || request.id !== '';
  if (reduces && hasExits(request)) deny('An order that reduces a holding leaves nothing for exits to cover.');
  return request;
}

export function readHoldingRequest(payload: unknown, action: 'close' | 'protect'): HoldingRequest {
  const given = readObject(payload, 'The request');
  // An emitted short position has a negative quantity, and a waiting bracket none.
  const isEmitted = action === 'close' && ['heldBy', 'unrealizedPnl', 'entryTime'].some((field) => field in given);
  const size = typeof given.quantity === 'number' ? Math.abs(given.quantity) || null : given.quantity;
  const fields = isEmitted ? { symbol: given.symbol, id: given.id, quantity: size } : given;
  refuseUnknownFields(fields, action === 'close' ? [...HOLDING, 'id'] : [...HOLDING, ...EXIT_NAMES], action);
  const request: HoldingRequest = {
    symbol: readId(fields.symbol, 'symbol') || deny('symbol is missing.'),
    id: readId(fields.id, 'id'),
    quantity: readSize(fields.quantity, 'quantity'),
    clientOrderId: readId(fields.clientOrderId, 'clientOrderId'),
    exits: readExits(fields, false),
    doubtfulPrices: readDoubtfulPrices(fields),
  };
  if (action === 'protect' && !hasExits(request)) deny('protect needs a stopLoss, a takeProfit or a trailingStop.');
  return request;
}

function readReference(fields: JsonObject): Reference {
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

export function readAmendment(payload: unknown): Amendment {
  const fields = readObject(payload, 'The amendment');
  refuseUnknownFields(fields, [...REFERENCE, ...CHANGES, ...('status' in fields ? DESCRIPTION : [])], 'An amendment');
  const isEmittedBracket = 'heldBy' in fields;
  const quantity = isEmittedBracket ? null : optionalPositive(fields, 'quantity');
  const amendment = {
    ...readReference(fields),
    ...readTerms(fields, true),
    quantity,
    isEmittedBracket,
    isEmitted: 'status' in fields,
  };
  if (!changesOrder(amendment) && !hasExits(amendment)) {
    deny('An amendment needs a new quantity, price, stopPrice or timeInForce, or a new exit.');
  }
  return amendment;
}

/** `symbol` is null for all of them. */
export function readCancelAll(payload: unknown): { symbol: string | null; exits: boolean } {
  const fields = readObject(payload, 'The request');
  refuseUnknownFields(fields, ['symbol', 'all', 'exits'], 'cancelAll');
  const symbol = readId(fields.symbol, 'symbol');
  const all = readFlag(fields.all, 'all');
  if (all === (symbol !== '')) deny('cancelAll takes either a symbol or all: true.');
  return { symbol: all ? null : symbol, exits: readFlag(fields.exits, 'exits') };
}

/** A reduce-only order that Tickwire makes itself: at market or, with a price, a limit order. */
export function exitRequest(
  terms: Pick<OrderRequest, 'symbol' | 'side' | 'quantity' | 'price' | 'timeInForce' | 'clientOrderId'>,
): OrderRequest {
  return {
    ...terms,
    type: terms.price === null ? 'market' : 'limit',
    value: null,
    stopPrice: null,
    postOnly: false,
    reduceOnly: true,
    id: '',
    isExit: true,
    round: true,
    native: {},
    exits: {},
    doubtfulPrices: [],
  };
}
