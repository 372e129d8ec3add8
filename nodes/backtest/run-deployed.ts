import { dirname } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { extract } from '../../runner/extract';
import type { RunRequest, RunResult, SavedNode, Setup } from '../../runner/job';
import { findNodeRed } from '../../runner/parent/find-node-red';
import { RunProcess } from '../../runner/parent/run-process';
import { settingsForRun, storesOf } from '../../runner/parent/user-settings';
import { venueAnswers } from '../../runner/parent/venue-answers';
import { TickwireError, type Connection } from '../../src';
import { isObject } from '../../src/model/wire';
import { copyContext } from './context-copy';
import { Relay } from './relay';
import { environmentWithout, flowsWithout, secretsOf } from './secrets';

export interface Deployed {
  owner: Node;
  connection: Connection;
}

export interface RunOptions {
  request: RunRequest;
  signal: AbortSignal;
  progressed(percent: number | null, reading: string): void;
  /** The connection node as it is now, which after a deploy is another. */
  present(): Deployed | undefined;
}

function sourceOf({ settings }: Connection): string {
  return JSON.stringify([settings.declaration.id, settings.environment, settings.addresses]);
}

/** Plays the flows as they are deployed at this moment, in a process of their own. */
export async function runDeployedFlows(RED: NodeAPI, first: Deployed, options: RunOptions): Promise<RunResult> {
  const { request, signal } = options;
  const { config, stateDir, loginId } = first.connection.settings;
  const saved: SavedNode[] = [];
  RED.nodes.eachNode((node) => void saved.push(node as SavedNode));
  const secrets = secretsOf(RED, saved);
  const flows = flowsWithout(secrets, extract(saved, { savedId: loginId, id: first.owner.id }));
  const settings: unknown = RED.settings;
  const user = isObject(settings) ? settings : {};
  const userDir = dirname(stateDir);
  const stores = storesOf(user);
  const nodeRed = findNodeRed([user.coreNodesDir, userDir]);
  const setup: Setup = { nodeRed, userDir, settings: settingsForRun(user), stores };
  const env = environmentWithout(secrets);
  const context = await copyContext(RED, flows, stores, secrets.values);
  const job = { flows, connectionId: first.owner.id, request, context };

  function connection(): Connection {
    const present = options.present()?.connection ?? first.connection;
    if (sourceOf(present) === sourceOf(first.connection)) return present;
    throw new TickwireError('config', `A deploy gave the connection another venue than ${String(config.venue)}.`);
  }

  signal.throwIfAborted();
  const child = new RunProcess({ env, answer: venueAnswers(connection) });
  const relay = new Relay(RED, (reply) => child.reply(reply));
  signal.addEventListener('abort', () => child.stop());
  try {
    return await child.run(setup, job, (event) =>
      event.kind === 'progress' ? options.progressed(event.percent, event.reading) : relay.show(event),
    );
  } finally {
    child.close();
    await relay.close();
  }
}
