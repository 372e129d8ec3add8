import { randomBytes } from 'node:crypto';
import { big, decimal, type Decimal } from '../../model/decimal';
import type { TimeInForce } from '../../model/payloads';
import type { NewOrder } from '../exchange/types';
import { ApiError, badCombination } from './errors';
import { padded } from './market-data';
import { missing, missingBoth, type Params } from './params';
import { ORDER_TYPES, PREVENTION_MODES } from './symbol-rules';

const NOT_OFFERED = ['pegPriceType', 'pegOffsetType', 'pegOffsetValue'];
const TIMES_IN_FORCE = { GTC: 'gtc', IOC: 'ioc', FOK: 'fok' } satisfies Record<string, TimeInForce>;

export const ORDER_PARAMS = [
  'symbol',
  'side',
  'type',
  'timeInForce',
  'price',
  'quantity',
  'quoteOrderQty',
  'stopPrice',
  'trailingDelta',
  'newClientOrderId',
  'newOrderRespType',
  'icebergQty',
  'strategyId',
  'strategyType',
  'selfTradePreventionMode',
  ...NOT_OFFERED,
];

export interface OrderRequest {
  order: NewOrder;
  iceberg: Decimal | undefined;
  replyForm: 'ACK' | 'RESULT' | 'FULL';
}

export const randomClientId = (): string => randomBytes(11).toString('hex');

/** Reads the params of `order.place`: each type needs some of them and refuses the rest. */
export function readOrder(symbol: string, params: Params): OrderRequest {
  const side = params.choice('side', ['BUY', 'SELL'], -1117) ?? missing('side');
  const type = params.choice('type', ORDER_TYPES, -1116) ?? missing('type');
  if (NOT_OFFERED.some((name) => params.has(name)))
    throw new ApiError(-2010, 'Pegged orders are not supported for this symbol.');
  const priced = type.includes('LIMIT');
  const stops = type.startsWith('STOP') || type.startsWith('TAKE');
  const timed = type.endsWith('LIMIT');
  if (!priced) params.forbid('price', 'icebergQty');
  if (!stops) params.forbid('stopPrice', 'trailingDelta');
  if (!timed) params.forbid('timeInForce');
  if (type !== 'MARKET' || params.has('quantity')) params.forbid('quoteOrderQty');
  else if (!params.has('quoteOrderQty')) missingBoth('quantity', 'quoteOrderQty');

  const needed = (name: string, wanted: boolean): Decimal | undefined =>
    wanted ? (params.amount(name) ?? missing(name)) : undefined;
  const timeInForce = timed
    ? (params.choice('timeInForce', ['GTC', 'IOC', 'FOK'], -1115) ?? missing('timeInForce'))
    : 'GTC';
  const iceberg = params.amount('icebergQty');
  if (iceberg !== undefined && timeInForce !== 'GTC') throw badCombination();
  if (iceberg !== undefined && big(iceberg).gt(params.amount('quantity') ?? 0))
    throw new ApiError(-1013, 'IcebergQty exceeds QTY.');
  const trailingDelta = params.integer('trailingDelta');
  // Beside a trailing delta, the stop price only starts the trailing.
  const trail =
    trailingDelta === undefined
      ? undefined
      : { percent: decimal(big(trailingDelta).div(100)), activationPrice: params.amount('stopPrice') };
  const extras = {
    ...(iceberg !== undefined && { icebergQty: padded(iceberg) }),
    strategyId: params.integer('strategyId'),
    strategyType: params.integer('strategyType', 1_000_000),
    selfTradePreventionMode: params.choice('selfTradePreventionMode', PREVENTION_MODES) ?? 'EXPIRE_MAKER',
  };
  const order: NewOrder = {
    symbol,
    side: side === 'BUY' ? 'buy' : 'sell',
    type: stops ? (priced ? 'stopLimit' : 'stop') : priced ? 'limit' : 'market',
    quantity: needed('quantity', !params.has('quoteOrderQty')),
    value: params.amount('quoteOrderQty'),
    price: needed('price', priced),
    stopPrice: needed('stopPrice', stops && !trail),
    trail,
    timeInForce: TIMES_IN_FORCE[timeInForce],
    postOnly: type === 'LIMIT_MAKER',
    takeProfit: type.startsWith('TAKE'),
    feeInBase: true,
    clientId: params.clientId('newClientOrderId') ?? randomClientId(),
    notes: { extras },
  };
  const usualForm = type === 'LIMIT' || type === 'MARKET' ? 'FULL' : 'ACK';
  return { order, iceberg, replyForm: params.choice('newOrderRespType', ['ACK', 'RESULT', 'FULL']) ?? usualForm };
}
