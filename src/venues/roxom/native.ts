import { TickwireError } from '../../model/errors';
import type { JsonObject } from '../../model/wire';
import { readNativeGet } from '../../transport/native-get';
import type { Query } from './rest';

/** Roxom's actions are all POSTs, but a lax server might take them as GETs too. */
const ACTION = /\/(cancel|set-)/i;

export function readNativeCall(call: JsonObject): { path: string; query: Query } {
  const { path, query } = readNativeGet(call, '/accounts/balance');
  if (ACTION.test(path)) throw new TickwireError('denied', 'The native query only reads. Use the order node to trade.');
  return { path: path.replace(/^(\/api)?\/v1\//, '/'), query };
}
