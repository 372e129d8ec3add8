import { TickwireError } from '../../model/errors';
import { readChoice, readText, refuseUnknownFields } from '../../model/typed';
import type { JsonObject } from '../../model/wire';
import type { Call } from './client';

/** Not `Auth`, whose replies hold a token. */
const CONTROLLERS = ['Zenith', 'Market', 'Trading', 'News'];

/** Reads `{controller, topic, data}`, also in Zenith's own letter case. */
export function readNativeCall(call: JsonObject): Call {
  const fields = Object.fromEntries(Object.entries(call).map(([name, value]) => [name.toLowerCase(), value]));
  const topic = readText(fields.topic, 'topic');
  if (topic === '')
    throw new TickwireError(
      'config',
      'A native query needs a controller and a topic, such as Market and QueryMarkets.',
    );
  if (!/^(Query|Search)[A-Za-z]+$/.test(topic)) {
    throw new TickwireError('denied', 'The native query only reads: its topic must start with Query or Search.');
  }
  refuseUnknownFields(fields, ['controller', 'topic', 'data'], 'A native query');
  return { controller: readChoice(fields.controller, 'controller', CONTROLLERS), topic, data: fields.data };
}
