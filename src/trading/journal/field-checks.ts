const AMOUNT = /^-?\d+(\.\d+)?$/;

export const isText = (value: unknown): boolean => typeof value === 'string';
export const isAmount = (value: unknown): boolean => typeof value === 'string' && AMOUNT.test(value);
export const isAmountOrAbsent = (value: unknown): boolean => value === undefined || isAmount(value);
