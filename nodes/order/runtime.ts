import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { ORDER_ACTIONS, TickwireError, type OrderAction } from '../../src';
import { toTickwireError } from '../../src/model/errors';
import { isBlank, readChoice, readFlag } from '../../src/model/typed';
import { isObject, type JsonObject } from '../../src/model/wire';
import { evaluate, isLiteral, type FlowMessage, type Properties } from '../runtime/node';
import {
  afterStart,
  answer,
  registerConnectedNode,
  type Behaviour,
  type ConnectedParts,
} from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';
import { ORDER_FIELDS, requestField } from './fields';
import { Guard } from './guard';
import { LatestOrder } from './latest';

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
    const source = properties[field];
    const type = properties[`${field}Type`];
    const value = await evaluate(RED, node, source, type, msg);
    // Leaving it out would make another order: one with no id of its own, or a cancel of every symbol.
    if (isBlank(value) && !isLiteral(type)) {
      throw new TickwireError('denied', `${requestField(field)} comes from ${String(source)}, which holds nothing.`);
    }
    request[requestField(field)] = value;
  }
  return request;
}

/** The sample that an alert sends for its action `test` must never trade. */
function isTestAlert({ alert }: FlowMessage): boolean {
  return isObject(alert) && alert.test === true;
}

function start(RED: NodeAPI, { node, properties, connection, status, keep, clock }: ConnectedParts): Behaviour {
  const chosen = readChoice(properties.action, 'action', [...ORDER_ACTIONS, 'msg'], 'place');
  const source = readChoice(properties.source, 'source', ['payload', 'form'], 'payload');
  const isGuarded = readFlag(properties.guard, 'guard');
  const guard = new Guard(node.id, connection, clock);
  const latest = new LatestOrder();
  let failure: TickwireError | undefined;

  keep(connection.prepareOrders());
  keep(
    connection.onControl(({ payload: { event } }) => {
      if (event === 'resumed') failure = undefined;
      status.refresh();
    }),
  );
  keep(
    connection.observeAccount((event) => {
      const { payload } = event;
      const isOwn = guard.isOwn(payload);
      if (isOwn && 'heldBy' in payload) latest.takeOwn(payload);
      else if (isOwn) guard.noteActivity();
      if (latest.follow(event) || isOwn) status.refresh();
    }),
  );
  afterStart(keep, () => {
    for (const bracket of connection.overview()?.brackets ?? []) if (guard.isOwn(bracket)) latest.takeOwn(bracket);
  });

  /** Undefined for a message that the node ignores. */
  async function readInput(msg: FlowMessage): Promise<[OrderAction, unknown] | undefined> {
    try {
      if (isTestAlert(msg)) return undefined;
      const action = chosen === 'msg' ? readChoice(msg.action, 'msg.action', ORDER_ACTIONS) : chosen;
      const makesOrder = action === 'place' || action === 'close' || action === 'protect';
      if (isGuarded && makesOrder && guard.ignores(msg)) return undefined;
      if (makesOrder) guard.noteActivity();
      return [action, source === 'form' ? await readForm(RED, node, properties, action, msg) : msg.payload];
    } catch (error) {
      throw denial(error);
    }
  }

  async function carryOut(action: OrderAction, request: unknown): Promise<FlowMessage> {
    if (action === 'cancelAll') {
      const orders = await connection.cancelAll(request);
      latest.set(orders[0]);
      return { kind: 'order', payload: orders };
    }
    const { order, bracket, duplicate } = await connection.act(action, request, node.id);
    latest.set(action === 'check' ? undefined : order, bracket);
    const marks = duplicate ? { duplicate } : {};
    if (!order) return { kind: 'bracket', topic: bracket.symbol, payload: bracket, ...marks };
    return { kind: 'order', topic: order.symbol, payload: order, ...marks, ...(bracket && { bracket }) };
  }

  async function input(msg: FlowMessage): Promise<FlowMessage | undefined> {
    try {
      const read = await readInput(msg);
      if (!read) return undefined;
      const fields = await carryOut(...read);
      failure = undefined;
      return answer(msg, connection, fields);
    } catch (error) {
      throw (failure = toTickwireError(error, 'unknown'));
    } finally {
      status.refresh();
    }
  }

  function describe(): NodeStatus {
    const { state, settings } = connection;
    const text = latest.text((key) => statusText(RED, key));
    if (settings.trading === 'off') return { fill: 'grey', shape: 'ring', text: statusText(RED, 'tradingOff') };
    if (latest.alarm) return { fill: 'red', shape: 'dot', text: `${latest.alarm.symbol} ${latest.alarm.status}` };
    if (connection.halted) return { fill: 'red', shape: 'dot', text: statusText(RED, 'halted') };
    if (failure && (state.name === 'connected' || failure.code === 'unknown')) return failureStatus(RED, failure);
    return stateStatus(RED, state, text ?? statusText(RED, 'ready'));
  }

  return { input, describe };
}

export function registerOrder(RED: NodeAPI): void {
  registerConnectedNode(RED, {
    type: 'tickwire-order',
    start: (parts) => start(RED, parts),
    refuse: denial,
    trades: true,
  });
}
