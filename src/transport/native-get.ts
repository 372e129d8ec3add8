import { TickwireError } from '../model/errors';
import { readObject, readText, refuseUnknownFields } from '../model/typed';
import type { JsonObject } from '../model/wire';

/** No dot segment, escape or query can hide in it. */
const PLAIN_PATH = /^(\/[\w=|-][\w.=|,:-]*)+$/;

/** Reads the `{path, query}` of a native query on a REST venue. Only a GET below the REST base is ever made of it. */
export function readNativeGet(call: JsonObject, example: string): { path: string; query: Record<string, string> } {
  const method = readText(call.method, 'method').toUpperCase();
  if (!['', 'GET'].includes(method) || 'body' in call) {
    throw new TickwireError('denied', 'The native query only reads. Use the order node to trade.');
  }
  refuseUnknownFields(call, ['path', 'query', 'params', 'method'], 'A native query');
  const [given = '', search = ''] = readText(call.path, 'path').split(/\?(.*)/s);
  if (given === '') throw new TickwireError('config', `A native query needs a path, such as ${example}.`);
  const path = given.replace(/^\/?/, '/');
  if (!PLAIN_PATH.test(path)) throw new TickwireError('denied', `path must be a plain path such as ${example}.`);
  const parameters = Object.entries({
    ...readObject(call.params ?? {}, 'params'),
    ...readObject(call.query ?? {}, 'query'),
  })
    .map(([name, value]) => [name, readText(Array.isArray(value) ? value.join() : value, `query.${name}`)] as const)
    .filter(([, value]) => value !== '');
  return { path, query: Object.fromEntries([...new URLSearchParams(search), ...parameters]) };
}
