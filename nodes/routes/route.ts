import type { NodeAPI } from 'node-red';
import { toTickwireError } from '../../src/model/errors';
import { isObject, type JsonObject } from '../../src/model/wire';

/** Every such route can use stored secrets, so reading rights are not enough. */
export function postRoute(RED: NodeAPI, path: string, handle: (body: JsonObject) => unknown): void {
  const address = `/${path.replace(/^\/?(tickwire\/)?/, 'tickwire/')}`;
  RED.httpAdmin.post(address, RED.auth.needsPermission('tickwire.write'), (request, response) => {
    const body: unknown = request.body;
    // Another site can make a browser post a form here, but not JSON.
    if (!request.is('json') || !isObject(body)) {
      response.status(400).json({ code: 'config', message: 'Send a JSON object.' });
      return;
    }
    Promise.resolve(body)
      .then(handle)
      .then((result) => response.json(result ?? {}))
      .catch((error: unknown) => {
        const { code, message } = toTickwireError(error, 'config');
        response.status(400).json({ code, message });
      });
  });
}
