import type { FlowMessage } from '../../nodes/runtime/node';

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function holdsObjects(values: Record<string, unknown>, except?: string): boolean {
  for (const key in values) {
    const value = values[key];
    if (typeof value === 'object' && value !== null && key !== except) return true;
  }
  return false;
}

/**
 * A copy of a message such as a candle, whose only object is a flat payload; null for any other. Node-RED's own copy
 * for a second wire takes longer than working out the candle's indicators.
 */
export function flatCopy(msg: FlowMessage): FlowMessage | null {
  const { payload } = msg;
  if (!isPlain(payload) || holdsObjects(payload) || holdsObjects(msg, 'payload')) return null;
  const copy = { ...msg };
  copy.payload = { ...payload };
  return copy;
}
