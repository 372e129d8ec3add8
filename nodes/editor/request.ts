import { isObject, type JsonObject } from '../../src/model/wire';
import { text } from './text';

const POST_LIMIT_MS = 90_000;
const GET_LIMIT_MS = 15_000;

function parseObject(reply: string): JsonObject {
  try {
    const parsed: unknown = JSON.parse(reply);
    return isObject(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

function describeFailure({ status, responseText }: JQuery.jqXHR): string {
  const { message } = parseObject(responseText);
  if (status === 400 && typeof message === 'string') return message;
  if (status === 401 || status === 403) return text('common.forbidden');
  return status === 0 ? text('common.unreachable') : text('common.failed', { status });
}

/** Only a jQuery request to a relative address gets the editor's token, and it survives `httpAdminRoot` and proxies. */
function request(route: string, settings: JQuery.AjaxSettings): Promise<string> {
  return new Promise((resolve, reject) => {
    void $.ajax({
      ...settings,
      url: `tickwire/${route}`,
      dataType: 'text',
      success: (reply: string) => resolve(reply),
      error: (failed) => reject(new Error(describeFailure(failed))),
    });
  });
}

export function get(route: string): Promise<string> {
  return request(route, { timeout: GET_LIMIT_MS });
}

export async function post(route: string, body: object): Promise<JsonObject> {
  const data = JSON.stringify(body);
  return parseObject(
    await request(route, { method: 'POST', contentType: 'application/json', data, timeout: POST_LIMIT_MS }),
  );
}

/** The objects of a list in a reply. */
export function rowsOf(list: unknown): JsonObject[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}
