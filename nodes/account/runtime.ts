import type { NodeAPI, NodeStatus } from 'node-red';
import type { AccountKind, AccountOptions, Message, Payloads, TickwireError } from '../../src';
import { formatNumber } from '../../src/model/format';
import { raise } from '../runtime/node';
import { registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus } from '../runtime/status';

function summary(payload: Payloads[AccountKind]): string {
  if ('asset' in payload) return `${payload.asset} ${formatNumber(payload.total)}`;
  if ('status' in payload) return `${payload.symbol} ${payload.status}`;
  const side = 'side' in payload && payload.side ? `${payload.side} ` : '';
  return `${payload.symbol} ${side}${formatNumber(payload.quantity)}`;
}

function start(RED: NodeAPI, { node, properties, connection, status, keep }: ConnectedParts): Behaviour {
  let latest: string | undefined;
  let failure: TickwireError | undefined;

  keep(
    connection.watchAccount(
      { ...(properties as AccountOptions), id: node.id },
      {
        message(message: Message<AccountKind>): void {
          latest = summary(message.payload);
          status.refresh();
          node.send({ ...message });
        },
        error(error: TickwireError): void {
          failure = error;
          status.refresh();
          raise(node, error);
        },
      },
    ),
  );

  function describe(): NodeStatus {
    const { state } = connection;
    if (!failure || state.name !== 'connected') return stateStatus(RED, state, latest);
    // Events can flow beside a symbol that was refused.
    return latest ? { fill: 'yellow', shape: 'dot', text: latest } : failureStatus(RED, failure);
  }

  return { describe };
}

export function registerAccount(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-account', start: (parts) => start(RED, parts), trades: true });
}
