import { isObject, type JsonObject } from '../../src/model/wire';
import { text } from './text';

const TIME_LIMIT_MS = 90_000;

function describeFailure({ status, responseJSON }: JQuery.jqXHR): string {
  const reply: unknown = responseJSON;
  if (status === 400 && isObject(reply) && typeof reply.message === 'string') return reply.message;
  if (status === 401 || status === 403) return text('common.forbidden');
  return status === 0 ? text('common.unreachable') : text('common.failed', { status });
}

/** Only a jQuery request to a relative address gets the editor's token, and it survives `httpAdminRoot` and proxies. */
export function post(route: string, body: object): Promise<JsonObject> {
  return new Promise((resolve, reject) => {
    void $.ajax({
      url: `tickwire/${route}`,
      method: 'POST',
      contentType: 'application/json',
      data: JSON.stringify(body),
      timeout: TIME_LIMIT_MS,
      success: (reply: unknown) => resolve(isObject(reply) ? reply : {}),
      error: (request) => reject(new Error(describeFailure(request))),
    });
  });
}

/** The objects of a list in a reply. */
export function rowsOf(list: unknown): JsonObject[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}
