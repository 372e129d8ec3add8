import type { Node, NodeAPI } from 'node-red';
import { TickwireError } from '../../src/model/errors';
import { isObject } from '../../src/model/wire';
import { evaluate, isLiteral, type FlowMessage } from '../runtime/node';

/** A typed input of the alert, read for each message. */
export interface Source {
  /** What to call it: the last part of a property's path, or `value` for an expression. */
  field: string;
  /** Tells it from every other source, in saved state. */
  identity: string;
  /** `payload` is the message's, decoded. Only context and expressions give a promise. */
  read(msg: FlowMessage, payload: unknown): unknown;
  /** The error for a message that lacks it. */
  missing(payload: unknown): TickwireError;
}

const PLAIN_PATH = /^[\p{L}\d_]+(\.[\p{L}\d_]+)*$/u;

function follow(start: unknown, keys: readonly string[]): unknown {
  let value = start;
  for (const key of keys) {
    if (typeof value !== 'object' || value === null) return value === null ? null : undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}

function numberFieldsOf(payload: unknown): string[] {
  if (!isObject(payload)) return [];
  const holdsNumber = (field: string): boolean => typeof payload[field] === 'number' || payload[field] === null;
  return Object.keys(payload).filter(holdsNumber).slice(0, 30);
}

/** Literal text names a field of the payload, so `rsi14` is the message property `payload.rsi14`. */
export function sourceOf(RED: NodeAPI, node: Node, role: string, text: string, type: unknown): Source {
  const path = isLiteral(type) ? `payload.${text.replace(/^(msg\.)?payload\./, '')}` : text;
  const pathType = isLiteral(type) ? 'msg' : String(type);
  const keys = pathType === 'msg' && PLAIN_PATH.test(path) ? path.split('.') : null;
  const inPayload = keys?.[0] === 'payload' ? keys.slice(1) : null;
  return {
    field: PLAIN_PATH.test(path) ? path.slice(path.lastIndexOf('.') + 1) : 'value',
    identity: `${pathType},${path}`,
    read(msg, payload) {
      if (inPayload) return follow(payload, inPayload);
      return keys ? follow(msg, keys) : evaluate(RED, node, path, pathType, msg);
    },
    missing(payload) {
      const fields = inPayload ? numberFieldsOf(payload) : [];
      const hint = fields.length > 0 ? ` The payload has ${fields.join(', ')}.` : '';
      return new TickwireError('config', `The ${role} in ${text} is missing.${hint}`);
    },
  };
}
