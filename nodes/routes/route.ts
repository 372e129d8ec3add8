import type { NodeAPI } from 'node-red';
import { toTickwireError } from '../../src/model/errors';
import { isObject, type JsonObject } from '../../src/model/wire';

/** Node-RED's types come with Express's, but do not export them. */
export interface Reply {
  status(code: number): Reply;
  set(headers: Record<string, string>): Reply;
  json(body: unknown): unknown;
  send(body: Buffer): unknown;
}

function refuse(reply: Reply, error: unknown): void {
  const { code, message } = toTickwireError(error, 'config');
  reply.status(400).json({ code, message });
}

/** For what only shows: it may use no stored secret, and may change nothing. */
export function getRoute(RED: NodeAPI, path: string, handle: (query: JsonObject, reply: Reply) => unknown): void {
  RED.httpAdmin.get(`/tickwire/${path}`, RED.auth.needsPermission('tickwire.read'), (request, reply) => {
    reply.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
    Promise.resolve(request.query)
      .then((query) => handle(query, reply))
      .catch((error: unknown) => refuse(reply, error));
  });
}

/** Every such route can use stored secrets, so reading rights are not enough. */
export function postRoute(RED: NodeAPI, path: string, handle: (body: JsonObject) => unknown): void {
  RED.httpAdmin.post(`/tickwire/${path}`, RED.auth.needsPermission('tickwire.write'), (request, reply) => {
    const body: unknown = request.body;
    // Another site can make a browser post a form here, but not JSON.
    if (!request.is('json') || !isObject(body)) return refuse(reply, 'Send a JSON object.');
    Promise.resolve(body)
      .then(handle)
      .then((result) => reply.json(result ?? {}))
      .catch((error: unknown) => refuse(reply, error));
  });
}
