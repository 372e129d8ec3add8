import type { NodeAPI, NodeStatus } from 'node-red';
import type { Channel, MarketOptions, Message, TickwireError } from '../../src';
import { formatNumber } from '../../src/model/format';
import { readChoice, readList } from '../../src/model/typed';
import { nextMessageId } from '../runtime/message-id';
import { raise, type FlowMessage } from '../runtime/node';
import { registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';

function start(RED: NodeAPI, { node, properties, connection, status, keep }: ConnectedParts): Behaviour {
  const priceOnly = readChoice(properties.output, 'output', ['object', 'price'], 'object') === 'price';
  let symbol: string | undefined;
  let price: number | null = null;
  let live = false;
  let failure: TickwireError | undefined;

  const subscription = connection.subscribe(properties as MarketOptions, {
    message(message: Message<Channel>): void {
      const msg = message as unknown as FlowMessage;
      symbol = message.topic;
      price = message.payload.price;
      live = true;
      if (priceOnly) msg.payload = price;
      msg._msgid = nextMessageId();
      status.refresh();
      node.send(msg);
    },
    stale(staleSymbol: string): void {
      if (staleSymbol === symbol) live = false;
      status.refresh();
    },
    error(error: TickwireError): void {
      failure = error;
      status.refresh();
      raise(node, error);
    },
  });
  keep(() => subscription.close());

  function describe(): NodeStatus {
    const { state } = connection;
    const latest = `${symbol} ${price === null ? '-' : formatNumber(price)}`;
    // Prices can flow while another part of the connection is down, and beside a symbol that was refused.
    if (live) return { fill: failure || state.name !== 'connected' ? 'yellow' : 'green', shape: 'dot', text: latest };
    if (state.name !== 'connected') return stateStatus(RED, state);
    if (failure) return failureStatus(RED, failure);
    return symbol
      ? { fill: 'yellow', shape: 'ring', text: `${statusText(RED, 'stale')}: ${latest}` }
      : stateStatus(RED, state);
  }

  function input(msg: FlowMessage): void {
    const action = readChoice(msg.action, 'msg.action', ['subscribe', 'unsubscribe']);
    // An Inject node's default payload is a timestamp, which names no symbol.
    const symbols = typeof msg.payload === 'number' ? [] : readList(msg.payload, 'msg.payload');
    if (action === 'subscribe') subscription.add(symbols.length > 0 ? symbols : properties.symbols);
    else subscription.remove(symbols);
    [symbol, live, failure] = [undefined, false, undefined];
    status.refresh();
  }

  return { describe, input };
}

export function registerMarket(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-market', start: (parts) => start(RED, parts) });
}
