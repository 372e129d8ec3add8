import type { NodeAPI, NodeStatus } from 'node-red';
import type { Channel, MarketOptions, Message, TickwireError } from '../../src';
import { tradablePrice } from '../../src/market/quality';
import { excerpt } from '../../src/model/errors';
import { formatNumber } from '../../src/model/format';
import { readChoice, readList } from '../../src/model/typed';
import { nextMessageId } from '../runtime/message-id';
import { raise, type FlowMessage } from '../runtime/node';
import { registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';

const REASON_LENGTH = 60;

function start(RED: NodeAPI, { node, properties, connection, status, keep }: ConnectedParts): Behaviour {
  const priceOnly = readChoice(properties.output, 'output', ['object', 'price'], 'object') === 'price';
  let symbol: string | undefined;
  let price: number | null = null;
  let marked = false;
  let live = false;
  let failure: TickwireError | undefined;
  /** Symbols whose feed is dead while the connection stands, with the cause. */
  const dead = new Map<string, string>();

  const subscription = connection.subscribe(properties as MarketOptions, {
    message(message: Message<Channel>): void {
      const msg = message as unknown as FlowMessage;
      const tradable = tradablePrice(message.payload);
      symbol = message.topic;
      price = message.payload.price;
      marked = tradable !== price;
      live = true;
      if (dead.size > 0) dead.delete(symbol);
      if (priceOnly) msg.payload = tradable;
      msg._msgid = nextMessageId();
      status.refresh();
      node.send(msg);
    },
    stale(staleSymbol: string, reason?: string): void {
      if (staleSymbol === symbol) live = false;
      if (reason !== undefined) dead.set(staleSymbol, reason);
      status.refresh();
    },
    error(error: TickwireError): void {
      if (!error.cause.retried) failure = error;
      status.refresh();
      raise(node, error);
    },
  });
  keep(() => subscription.close());

  function latest(): string {
    const text = `${symbol} ${price === null ? '-' : formatNumber(price)}`;
    return marked ? `${text} (${statusText(RED, 'indicative')})` : text;
  }

  function deadStatus([deadSymbol, reason]: [string, string]): NodeStatus {
    const which = dead.size > 1 ? `${deadSymbol} +${dead.size - 1}` : deadSymbol;
    const text = `${statusText(RED, 'stale')} ${which}: ${excerpt(reason, REASON_LENGTH)}`;
    return { fill: live ? 'yellow' : 'red', shape: 'ring', text };
  }

  function describe(): NodeStatus {
    const { state } = connection;
    const connected = state.name === 'connected';
    const loginRefused = state.name === 'disconnected' && state.error?.code === 'auth';
    const [firstDead] = dead;
    if (loginRefused || (state.name === 'disconnected' && !live)) return stateStatus(RED, state);
    if (firstDead) return deadStatus(firstDead);
    // Prices can flow while another part of the connection is down, and beside a symbol that was refused.
    if (live) return { fill: failure || marked || !connected ? 'yellow' : 'green', shape: 'dot', text: latest() };
    if (!connected) return stateStatus(RED, state);
    if (failure) return failureStatus(RED, failure);
    return symbol
      ? { fill: 'yellow', shape: 'ring', text: `${statusText(RED, 'stale')}: ${latest()}` }
      : stateStatus(RED, state);
  }

  function input(msg: FlowMessage): void {
    const action = readChoice(msg.action, 'msg.action', ['subscribe', 'unsubscribe']);
    // An Inject node's default payload is a timestamp, which names no symbol.
    const symbols = typeof msg.payload === 'number' ? [] : readList(msg.payload, 'msg.payload');
    if (action === 'subscribe') subscription.add(symbols.length > 0 ? symbols : properties.symbols);
    else subscription.remove(symbols);
    for (const deadSymbol of dead.keys()) if (!subscription.has(deadSymbol)) dead.delete(deadSymbol);
    symbol = undefined;
    live = false;
    failure = undefined;
    status.refresh();
  }

  return { describe, input };
}

export function registerMarket(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-market', start: (parts) => start(RED, parts) });
}
