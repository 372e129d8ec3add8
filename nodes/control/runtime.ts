import type { NodeAPI } from 'node-red';
import { CONTROL_EVENTS, type ControlEvent, type Message } from '../../src';
import { readChoice, readList, readText } from '../../src/model/typed';
import { afterStart, registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { stateStatus } from '../runtime/status';

function readEvents(value: unknown): ControlEvent[] {
  if (value === undefined || value === '') return CONTROL_EVENTS.filter((event) => event !== 'heartbeat');
  return readList(value, 'events').map((event) => readChoice(event, 'events', CONTROL_EVENTS));
}

function start(RED: NodeAPI, { node, properties, connection, status, keep }: ConnectedParts): Behaviour {
  const events = readEvents(properties.events);
  let asking = false;
  const pass = (message: Message<'control'> | null): void => {
    status.refresh();
    if (message && (events.includes(message.payload.event) || (asking && message.topic === 'status')))
      node.send({ ...message });
  };
  // A node deployed onto a running connection has missed the event that led to its state.
  const missed = connection.state;
  afterStart(keep, () => pass(connection.state === missed ? connection.stateEvent() : null));
  keep(connection.onControl(pass));
  keep(connection.open());

  return {
    describe: () => stateStatus(RED, connection.state),
    input(msg): void {
      asking = true;
      try {
        connection.command(readText(msg.action, 'msg.action'));
      } finally {
        asking = false;
      }
    },
  };
}

export function registerControl(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-control', start: (parts) => start(RED, parts) });
}
