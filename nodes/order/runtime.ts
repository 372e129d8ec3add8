import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { ORDER_ACTIONS, TickwireError, type Connection, type Order, type OrderAction } from '../../src';
import { toTickwireError } from '../../src/model/errors';
import { isBlank, readChoice } from '../../src/model/typed';
import type { JsonObject } from '../../src/model/wire';
import { evaluate, isLiteral, type FlowMessage, type Properties } from '../runtime/node';
import { answer, registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';
import { ORDER_FIELDS, requestField } from './fields';

/** Whatever stops an order before it reaches the gate has sent nothing. */
function denial(error: unknown): TickwireError {
  const { code, message, cause } = toTickwireError(error, 'denied');
  return new TickwireError(code === 'unsupported' ? code : 'denied', message, cause);
}

async function readForm(
  RED: NodeAPI,
  node: Node,
  properties: Properties,
  action: OrderAction,
  msg: FlowMessage,
): Promise<JsonObject> {
  const request: JsonObject = {};
  for (const field of ORDER_FIELDS[action].filter((name) => !isBlank(properties[name]))) {
    const [source, type] = [properties[field], properties[`${field}Type`]];
    const value = await evaluate(RED, node, source, type, msg);
    // Leaving it out would make another order: one with no id of its own, or a cancel of every symbol.
    if (isBlank(value) && !isLiteral(type)) {
      throw new TickwireError('denied', `${requestField(field)} comes from ${String(source)}, which holds nothing.`);
    }
    request[requestField(field)] = value;
  }
  return request;
}

/** What is at stake, as a status key. Addresses of the user's own may lead to real money. */
function stakesOf({ settings: { trading, environment, declaration } }: Connection): string | null {
  if (trading !== 'venue') return trading === 'paper' ? 'paper' : null;
  return environment === 'simulator' || declaration.playMoney.includes(environment) ? null : 'real';
}

function start(RED: NodeAPI, { node, properties, connection, status, keep }: ConnectedParts): Behaviour {
  const chosen = readChoice(properties.action, 'action', [...ORDER_ACTIONS, 'msg'], 'place');
  const source = readChoice(properties.source, 'source', ['payload', 'form'], 'payload');
  let latest: Order | TickwireError | undefined;
  keep(connection.prepareOrders());
  keep(
    connection.onControl(({ payload: { event } }) => {
      if (event === 'resumed' && latest instanceof TickwireError) latest = undefined;
      status.refresh();
    }),
  );

  async function readInput(msg: FlowMessage): Promise<[OrderAction, unknown]> {
    try {
      const action = chosen === 'msg' ? readChoice(msg.action, 'msg.action', ORDER_ACTIONS) : chosen;
      return [action, source === 'form' ? await readForm(RED, node, properties, action, msg) : msg.payload];
    } catch (error) {
      throw denial(error);
    }
  }

  async function carryOut(action: OrderAction, request: unknown): Promise<FlowMessage> {
    if (action === 'cancelAll') {
      const orders = await connection.cancelAll(request);
      latest = orders[0] && { ...orders[0] };
      return { payload: orders };
    }
    if (action === 'close' || action === 'protect') throw new TickwireError('unsupported', `There is no ${action}.`);
    const { order, duplicate } = await connection[action](request);
    latest = action === 'check' ? undefined : { ...order };
    return { topic: order.symbol, payload: order, ...(duplicate && { duplicate }) };
  }

  async function input(msg: FlowMessage): Promise<FlowMessage> {
    try {
      return answer(msg, connection, { kind: 'order', ...(await carryOut(...(await readInput(msg)))) });
    } catch (error) {
      throw (latest = toTickwireError(error, 'unknown'));
    } finally {
      status.refresh();
    }
  }

  function condition(): NodeStatus {
    const { state, settings } = connection;
    if (settings.trading === 'off') return { fill: 'grey', shape: 'ring', text: statusText(RED, 'tradingOff') };
    if (connection.halted) return { fill: 'red', shape: 'dot', text: statusText(RED, 'halted') };
    if (latest instanceof TickwireError && (state.name === 'connected' || latest.code === 'unknown')) {
      return failureStatus(RED, latest);
    }
    const order = latest instanceof TickwireError ? undefined : latest;
    return stateStatus(RED, state, order ? `${order.symbol} ${order.status}` : statusText(RED, 'ready'));
  }

  function describe(): NodeStatus {
    const [shown, stakes] = [condition(), stakesOf(connection)];
    return stakes ? { ...shown, text: `${statusText(RED, stakes)}: ${shown.text}` } : shown;
  }

  return { input, describe };
}

export function registerOrder(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-order', start: (parts) => start(RED, parts), refuse: denial });
}
