import { TickwireError } from '../../model/errors';
import { readObject, readText, refuseUnknownFields } from '../../model/typed';
import type { JsonObject } from '../../model/wire';
import type { Query } from './rest';

/** No dot segment, escape or query can hide in it. */
const PLAIN_PATH = /^(\/[\w-][\w.-]*)+$/;
/** Roxom's actions are all POSTs, but a lax server might take them as GETs too. */
const ACTION = /\/(cancel|set-)/i;

/** Reads `{path, query}`. Only a GET below the REST base is ever made of it. */
export function readNativeCall(call: JsonObject): { path: string; query: Query } {
  const method = readText(call.method, 'method').toUpperCase();
  const [given = '', search = ''] = readText(call.path, 'path').split(/\?(.*)/s);
  if (!['', 'GET'].includes(method) || 'body' in call || ACTION.test(`/${given}`)) {
    throw new TickwireError('denied', 'The native query only reads. Use the order node to trade.');
  }
  refuseUnknownFields(call, ['path', 'query', 'params', 'method'], 'A native query');
  if (given === '') throw new TickwireError('config', 'A native query needs a path, such as /accounts/balance.');
  const path = `/${given.replace(/^\/?((api\/)?v1\/)?/, '')}`;
  if (!PLAIN_PATH.test(path)) throw new TickwireError('denied', 'path must be a plain path such as /accounts/balance.');
  const parameters = Object.entries({
    ...readObject(call.params ?? {}, 'params'),
    ...readObject(call.query ?? {}, 'query'),
  })
    .map(([name, value]) => [name, readText(value, `query.${name}`)] as const)
    .filter(([, value]) => value !== '');
  return { path, query: Object.fromEntries([...new URLSearchParams(search), ...parameters]) };
}
