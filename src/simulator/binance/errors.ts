import { Refusal, type RefusalReason } from '../exchange/types';

/** A refusal as Binance words it. */
export class ApiError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly status = 400,
    readonly data?: unknown,
  ) {
    super(message);
  }

  get body(): { code: number; msg: string; data?: unknown } {
    return { code: this.code, msg: this.message, data: this.data };
  }

  /** A correct client never earns it, whatever its user typed. An unknown symbol (-1121) can be the user's doing. */
  get blamesClient(): boolean {
    return (this.code <= -1100 && this.code >= -1199 && this.code !== -1121) || [-1020, -2028].includes(this.code);
  }
}

/** This server lacks it, which a client can only learn by asking. */
export class NotOffered extends ApiError {
  override get blamesClient(): boolean {
    return false;
  }
}

export const invalidSymbol = (): ApiError => new ApiError(-1121, 'Invalid symbol.');
export const badCombination = (): ApiError => new ApiError(-1128, 'Combination of optional parameters invalid.');
export const filterFailure = (filter: string): ApiError => new ApiError(-1013, `Filter failure: ${filter}`);
export const keyRefused = (): ApiError => new ApiError(-2015, 'Invalid API-key, IP, or permissions for action.', 401);
export const unknownOrder = (): ApiError => new ApiError(-2011, 'Unknown order sent.');
export const serverError = (): ApiError =>
  new ApiError(-1001, 'Internal error; unable to process your request. Please try again.', 503);

const REFUSALS: Readonly<Record<RefusalReason, () => ApiError>> = {
  symbol: invalidSymbol,
  'cancel-only': () => new ApiError(-2010, 'Market is closed.'),
  'no-market-orders': () => new ApiError(-2010, 'Market orders are not supported for this symbol.'),
  'above-cap': () => filterFailure('NOTIONAL'),
  tick: () => filterFailure('PRICE_FILTER'),
  step: () => filterFailure('LOT_SIZE'),
  funds: () => new ApiError(-2010, 'Account has insufficient balance for requested action.'),
  'would-take': () => new ApiError(-2010, 'Order would immediately match and take.'),
  'would-trigger': () => new ApiError(-2010, 'Order would trigger immediately.'),
  'no-such-order': unknownOrder,
  finished: unknownOrder,
  'below-filled': () => new ApiError(-2038, 'The new quantity is not above the filled quantity.'),
};

/** Anything but a refusal is a fault of the simulator, and is thrown on. */
export function toApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof Refusal) return REFUSALS[error.reason]();
  throw error;
}
