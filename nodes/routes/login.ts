import type { NodeAPI } from 'node-red';
import { BrowserLogins, loginStatus } from '../../src/auth/browser-login';
import type { LoginSettings } from '../../src/auth/types';
import { loginSettings } from '../../src/connection/access';
import { readSettings } from '../../src/connection/settings';
import { systemClock } from '../../src/model/clock';
import { messageOf } from '../../src/model/errors';
import { readText } from '../../src/model/typed';
import type { JsonObject } from '../../src/model/wire';
import { readDraft } from './draft';
import { postRoute } from './route';

/** The page is plain text, so nothing that a venue or a link puts in it can run. */
const PAGE_HEADERS = {
  'Content-Type': 'text/plain; charset=utf-8',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
  'Referrer-Policy': 'no-referrer',
};

export function registerLoginRoutes(RED: NodeAPI): void {
  const logins = new BrowserLogins();
  const settingsOf = (body: JsonObject): LoginSettings =>
    loginSettings(readSettings(readDraft(RED, body)), systemClock);

  postRoute(RED, 'login/start', (body) => ({ url: logins.start(settingsOf(body)), startedAt: systemClock.now() }));
  postRoute(RED, 'login/status', (body) => loginStatus(settingsOf(body)));
  postRoute(RED, 'login/finish', ({ address, id }) => logins.finish(readText(address, 'address'), readText(id, 'id')));

  // The venue's redirect carries no editor token. The single-use `state` in its address is the guard.
  RED.httpAdmin.get('/tickwire/login/callback', (request, response) => {
    response.set(PAGE_HEADERS);
    logins.finish(request.originalUrl).then(
      () => response.send('Tickwire is logged in. You can close this page.'),
      (error: unknown) => response.status(400).send(`Tickwire is not logged in. ${messageOf(error)}`),
    );
  });
}
