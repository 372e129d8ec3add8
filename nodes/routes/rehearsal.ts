import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import type { NodeAPI } from 'node-red';
import { TickwireError, type Rehearsal } from '../../src';
import { readFlag, readObject } from '../../src/model/typed';
import { isObject, type JsonObject } from '../../src/model/wire';
import type { ConnectionNode } from '../connection/runtime';
import { readDraft, requireDeployed } from './draft';
import { DraftRehearsal } from './draft-rehearsal';
import { modeOf, rehearsalViewOf, requireMode } from './overview';
import { getRoute, postRoute } from './route';
import type { TrialConnections } from './trial-connections';

const UNDEPLOYED =
  'Deploy this connection first. Orders need its journal, which also cleans up if Node-RED stops halfway.';

export function registerRehearsalRoutes(RED: NodeAPI, trials: TrialConnections): void {
  const drafts = new DraftRehearsal(RED);

  /** Undefined for a form that differs from what is deployed. */
  function deployedAs(body: JsonObject): ConnectionNode | undefined {
    if (isObject(body.config) && !trials.isDeployed(readDraft(RED, body))) return undefined;
    const node = requireDeployed(RED, body.id);
    requireMode(node, body.mode);
    return node;
  }

  function latest({ id, draft }: JsonObject): Rehearsal | null {
    return readFlag(draft, 'draft') ? drafts.latest(id) : requireDeployed(RED, id).use().rehearsalOverview().latest;
  }

  postRoute(RED, 'rehearsal/preview', async (body) => {
    const node = deployedAs(body);
    if (!node) throw new TickwireError('config', UNDEPLOYED);
    return { ...(await node.use().previewRehearsal(body.request)), mode: modeOf(node) };
  });

  postRoute(RED, 'rehearsal/start', async (body) => {
    const request = readObject(body.request ?? {}, 'request');
    const node = deployedAs(body);
    if (node) await node.use().startRehearsal(request);
    else if (readFlag(request.orders, 'orders')) throw new TickwireError('config', UNDEPLOYED);
    else {
      // A second login can throw the first out.
      trials.close();
      await drafts.start(readDraft(RED, body), request.symbol);
    }
    return { draft: !node };
  });

  getRoute(RED, 'rehearsal', (query, reply) => reply.json({ latest: rehearsalViewOf(latest(query)) }));

  getRoute(RED, 'rehearsal/file', async (query, reply) => {
    const file = latest(query)?.file;
    const content = file ? await readFile(file).catch(() => null) : null;
    if (!file || !content) throw new TickwireError('config', 'There is no file to download. Rehearse again.');
    const disposition = `attachment; filename="${basename(file)}"`;
    reply.set({ 'Content-Type': 'application/json', 'Content-Disposition': disposition }).send(content);
  });
}
