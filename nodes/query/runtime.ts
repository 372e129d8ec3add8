import type { NodeAPI } from 'node-red';
import { QUERIES, type QueryName, type Release, type TickwireError } from '../../src';
import { toTickwireError } from '../../src/model/errors';
import { isBlank, readChoice, readPayload } from '../../src/model/typed';
import { isObject, type JsonObject } from '../../src/model/wire';
import type { FlowMessage, Properties } from '../runtime/node';
import { answer, registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus } from '../runtime/status';
import { QUERY_FIELDS } from './fields';

/** An object in the payload overrides the form. Plain text fills the query's first field, if the form left it blank. */
function readArguments(query: QueryName, properties: Properties, msg: FlowMessage): JsonObject {
  const fields = QUERY_FIELDS[query];
  const args = Object.fromEntries(
    fields.filter((name) => !isBlank(properties[name])).map((name) => [name, properties[name]]),
  );
  const [first] = fields;
  const payload = first === undefined ? null : readPayload(msg.payload, 'msg.payload');
  if (query === 'native' && isObject(payload) && (args.native === undefined || !('kind' in msg))) return payload;
  if (isObject(payload)) Object.assign(args, payload);
  else if (first && typeof payload === 'string' && payload !== '') args[first] ??= payload;
  // A fill names its order in `orderId`, and has an `id` of its own.
  const { orderId, tradeStatus, ...rest } = args;
  if (tradeStatus !== undefined) rest.status ??= tradeStatus;
  return orderId === undefined ? rest : { ...rest, id: orderId };
}

function start(RED: NodeAPI, { properties, connection, status, keep }: ConnectedParts): Behaviour {
  const chosen = readChoice(properties.query, 'query', [...QUERIES, 'msg'], 'quote');
  let release: Release | undefined;
  let failure: TickwireError | undefined;
  keep(() => release?.());

  async function input(msg: FlowMessage): Promise<FlowMessage> {
    // A node that is asked once is likely to be asked again, and a new connection each time would cost more.
    release ??= connection.open();
    try {
      const query = chosen === 'msg' ? readChoice(msg.query, 'msg.query', QUERIES) : chosen;
      const payload = await connection.query(query, readArguments(query, properties, msg));
      const subject: unknown = query === 'candles' && Array.isArray(payload) ? payload[0] : payload;
      if (query !== 'native' && isObject(subject) && typeof subject.symbol === 'string') msg.topic = subject.symbol;
      failure = undefined;
      return answer(msg, connection, { kind: query, payload });
    } catch (error) {
      throw (failure = toTickwireError(error));
    } finally {
      status.refresh();
    }
  }

  return { input, describe: () => (failure ? failureStatus(RED, failure) : stateStatus(RED, connection.state)) };
}

export function registerQuery(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-query', start: (parts) => start(RED, parts) });
}
