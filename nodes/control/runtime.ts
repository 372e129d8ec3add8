import type { NodeAPI, NodeStatus } from 'node-red';
import { COMMANDS, CONTROL_EVENTS, TickwireError, type Command, type ControlEvent, type Message } from '../../src';
import { readChoice, readList } from '../../src/model/typed';
import type { Launcher, Progress } from '../backtest/launcher';
import type { ConnectionNode } from '../connection/runtime';
import { hostOf } from '../runtime/host';
import { markAsBacktest } from '../runtime/message-id';
import type { FlowMessage } from '../runtime/node';
import { afterStart, registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { stateStatus, statusText } from '../runtime/status';

const ONLY_IF_NAMED: readonly ControlEvent[] = ['heartbeat', 'rehearsal-finished'];

function readEvents(value: unknown): ControlEvent[] {
  if (value === undefined || value === '') return CONTROL_EVENTS.filter((event) => !ONLY_IF_NAMED.includes(event));
  return readList(value, 'events').map((event) => readChoice(event, 'events', CONTROL_EVENTS));
}

function backtestStatus(RED: NodeAPI, { state, percent, message, summary }: Progress): NodeStatus {
  switch (state) {
    case 'idle':
      return { fill: 'grey', shape: 'ring', text: statusText(RED, 'backtestIdle') };
    case 'running':
      return percent === null
        ? { fill: 'yellow', shape: 'ring', text: `${statusText(RED, 'backtestLoading')} ${message}`.trim() }
        : { fill: 'blue', shape: 'dot', text: `${percent}%` };
    case 'finished':
      return {
        fill: 'green',
        shape: 'dot',
        text: `${statusText(RED, 'backtestFinished')}, ${summary?.returnPercent.toFixed(1)}%`,
      };
    case 'stopped':
      return { fill: 'grey', shape: 'dot', text: statusText(RED, 'backtestStopped') };
    case 'failed':
      return { fill: 'red', shape: 'ring', text: statusText(RED, 'backtestFailed') };
  }
}

/** Sends a run's result, and raises its failure. The node that started the run sends it, whatever its events. */
function followRuns(
  { node, connection, status, keep, clock }: ConnectedParts,
  launcher: Launcher,
  isWanted: boolean,
): void {
  const event = 'backtest-finished';
  const { declaration, environment } = connection.settings;
  const ended = ({ state, message, summary }: Progress, error: TickwireError | null, starterId?: string): void => {
    if (error) node.error(error, markAsBacktest({}));
    if (!isWanted && starterId !== node.id) return;
    const copy = summary && {
      ...summary,
      fills: summary.fills.map((fill) => ({ ...fill })),
      warnings: [...summary.warnings],
      parameters: { ...summary.parameters },
    };
    const detail = { outcome: state, ...(copy ?? { error: message }) };
    const payload = { event, message, time: clock.now(), detail };
    node.send(markAsBacktest({ topic: event, kind: 'control', venue: declaration.id, environment, payload }));
  };
  keep(launcher.listen({ progressed: () => status.refresh(), ended }));
}

function start(RED: NodeAPI, parts: ConnectedParts): Behaviour {
  const { node, properties, connection, status, keep } = parts;
  const host = hostOf(RED);
  const events = readEvents(properties.events);
  const chosen = readChoice(properties.action, 'action', [...COMMANDS, 'msg'], 'msg');
  const launcher = (RED.nodes.getNode(String(properties.connection)) as ConnectionNode).backtest;
  let asking = false;
  let rehearsing = false;

  const pass = (message: Message<'control'> | null): void => {
    status.refresh();
    // The dialling for a run's history is no news for the flow.
    const isAnswer = (asking && message?.topic === 'status') || (rehearsing && message?.topic === 'rehearsal-finished');
    if (!message || (launcher?.isRunning && !asking && !isAnswer)) return;
    if (events.includes(message.payload.event) || isAnswer) node.send({ ...message });
  };
  keep(connection.onControl(pass));
  if (launcher) {
    followRuns(parts, launcher, events.includes('backtest-finished'));
  } else {
    // A node deployed onto a running connection has missed the event that led to its state.
    const missed = connection.state;
    afterStart(keep, () => pass(connection.state === missed ? connection.stateEvent() : null));
    keep(connection.open());
  }

  function steerRun(action: Command, request: unknown): void {
    const runs = launcher ?? host.runs;
    if (!runs) throw new TickwireError('config', `The action ${action} needs a connection whose Trading is backtest.`);
    if (action === 'stopBacktest') runs.stop();
    else runs.start(request, node.id);
  }

  async function rehearse(request: unknown): Promise<void> {
    const { finished } = await connection.startRehearsal(request);
    rehearsing = true;
    await finished;
    rehearsing = false;
  }

  function input(msg: FlowMessage): Promise<void> | void {
    const action = chosen === 'msg' ? readChoice(msg.action, 'msg.action', COMMANDS) : chosen;
    if (action === 'backtest' || action === 'stopBacktest') return steerRun(action, msg.run);
    if (!host.admits(msg)) {
      throw new TickwireError('denied', `This message comes from a backtest, so it cannot ${action} outside its run.`);
    }
    if (action === 'rehearse') return rehearse(msg.payload);
    asking = true;
    try {
      return connection.command(action);
    } finally {
      asking = false;
    }
  }

  const describe = (): NodeStatus =>
    launcher ? backtestStatus(RED, launcher.progress()) : stateStatus(RED, connection.state);
  return { describe, input };
}

export function registerControl(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-control', start: (parts) => start(RED, parts), startsRuns: true });
}
