import type { NodeAPI } from 'node-red';
import { systemClock } from '../../src/model/clock';
import { readDraft, requireDeployed } from './draft';
import { registerRehearsalRoutes } from './rehearsal';
import { postRoute } from './route';
import { registerSidebarRoutes } from './sidebar';
import { TrialConnections } from './trial-connections';

const SUGGESTIONS = 30;

export function registerConnectionRoutes(RED: NodeAPI): void {
  const trials = new TrialConnections(RED);

  postRoute(RED, 'test', async (body) => {
    const { checkUp } = await import('../../src/connection/checkup');
    return { steps: await checkUp(() => trials.open(readDraft(RED, body), true), systemClock) };
  });

  postRoute(RED, 'symbols', async (body) => {
    const connection = trials.open(readDraft(RED, body), false);
    return { matches: await connection.query('search', { text: body.text, limit: SUGGESTIONS }) };
  });

  postRoute(RED, 'paper/reset', ({ id }) => requireDeployed(RED, id).use().command('resetPaper'));
  registerRehearsalRoutes(RED, trials);
  registerSidebarRoutes(RED);
}
