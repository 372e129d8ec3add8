import { isObject, lookUp, parseJson, type JsonObject } from '../../model/wire';
import type { Peer, Upgrade } from '../server';
import { ApiError, keyRefused, serverError, toApiError } from './errors';
import { checkTimestamp, type ApiKey, type KeyRing } from './keys';
import { admitUpgrade, superviseLife, type Host } from './lifetime';
import { connectionWindow, type Limits, type Window } from './limits';
import type { ApiSession, Method, Methods } from './method';
import { missing, Params } from './params';
import { logOut } from './session-methods';
import { slowSender } from './slow-link';

export const API_PATH = '/ws-api/v3';
/** What follows the notice that a logged-on key was revoked. Binance does not say. */
export const REVOCATIONS = ['reply', 'no-reply', 'close'] as const;

const CONNECTION_WEIGHT = 2;
const SIGNING_PARAMS = ['apiKey', 'signature', 'timestamp', 'recvWindow'];

export interface ApiOptions extends Host {
  methods: Methods;
  keys: KeyRing;
  limits: Limits;
  revocation?: (typeof REVOCATIONS)[number];
  /** The speed of each socket towards its client. No limit by default. */
  bytesPerSecond?: number;
}

interface Request {
  session: ApiSession;
  id: unknown;
  name: string;
  method: Method | null;
  withLimits: boolean;
}

function parseFrame(text: string): JsonObject | null {
  try {
    const frame = parseJson(text);
    return isObject(frame) ? frame : null;
  } catch {
    return null;
  }
}

const isRequestId = (id: unknown): boolean => id === null || typeof id === 'string' || Number.isInteger(id);

/** The matching engine has one code for each kind of call, and only the words tell why. */
function refusalCode(method: string): number {
  if (method === 'order.amend.keepPriority') return -2038;
  return /cancel(All)?$/.test(method) ? -2011 : -2010;
}

/** The WebSocket API's envelope: limits, signatures and faults around a table of methods. */
export class ApiService {
  readonly sessions = new Set<ApiSession>();
  /** Requests so far, by method. */
  readonly calls: Record<string, number> = {};
  readonly attempts: Window;

  constructor(private readonly options: ApiOptions) {
    this.attempts = connectionWindow(options.clock);
  }

  upgrade(upgrade: Upgrade): void {
    if (!admitUpgrade(upgrade, this.attempts, this.options)) return;
    try {
      this.options.limits.admit(CONNECTION_WEIGHT);
    } catch (error) {
      const { status, body } = toApiError(error);
      return upgrade.refuse(status, JSON.stringify(body));
    }
    this.options.limits.weight.add(CONNECTION_WEIGHT);
    upgrade.accept((peer) => this.open(peer));
  }

  announceShutdown(): void {
    const frame = JSON.stringify({ event: { e: 'serverShutdown', E: this.options.clock.now() } });
    for (const session of this.sessions) session.send(frame);
  }

  private open(peer: Peer): void {
    const { bytesPerSecond } = this.options;
    const session: ApiSession = {
      peer,
      send: bytesPerSecond ? slowSender(peer, bytesPerSecond, this.options) : (frame) => peer.send(frame),
      connectedSince: this.options.clock.now(),
      returnRateLimits: peer.url.searchParams.get('returnRateLimits') !== 'false',
      logon: null,
      subscription: null,
      nextSubscriptionId: 0,
    };
    this.sessions.add(session);
    peer.socket.on('close', () => this.sessions.delete(session));
    superviseLife(peer, this.options);
    peer.onMessage((text, binary) => this.receive(session, binary ? '' : text));
  }

  private receive(session: ApiSession, text: string): void {
    const frame = parseFrame(text);
    const name = typeof frame?.method === 'string' ? frame.method.replace(/^v3\//, '') : '';
    const method = lookUp(this.options.methods, name);
    const id = isRequestId(frame?.id) ? frame?.id : null;
    const request: Request = { session, id, name, method, withLimits: session.returnRateLimits };
    try {
      const values = frame?.params === undefined ? {} : frame.params;
      if (!frame || !isObject(values)) throw new ApiError(-1135, 'Invalid JSON request.');
      if (!isRequestId(frame.id)) missing('id');
      if (!method) throw new ApiError(-1020, 'This operation is not supported.');
      this.calls[name] = (this.calls[name] ?? 0) + 1;
      if (this.noticeRevocation(session)) this.dispatch(request, method, new Params(values, text));
    } catch (error) {
      this.refuse(request, toApiError(error));
    }
  }

  /** False if the request is to go unanswered. */
  private noticeRevocation(session: ApiSession): boolean {
    if (!session.logon?.key.revoked) return true;
    const { clock, revocation = 'reply' } = this.options;
    session.send(JSON.stringify({ id: null, status: 401, error: keyRefused().body }));
    logOut(session, clock);
    if (revocation === 'close') session.peer.socket.close(1008);
    return revocation === 'reply';
  }

  private dispatch(request: Request, method: Method, params: Params): void {
    const { limits, faults } = this.options;
    const { session } = request;
    request.withLimits = params.flag('returnRateLimits') ?? request.withLimits;
    const weight = typeof method.weight === 'number' ? method.weight : method.weight(params);
    limits.admit(weight);
    limits.weight.add(weight);
    params.allowOnly([...method.params, 'returnRateLimits', ...(method.security ? SIGNING_PARAMS : [])]);
    const key = this.authorize(session, method, params);
    const execute = (): (() => void) => {
      try {
        const result = method.run(params, session, key);
        if (method.freeOnSuccess) limits.weight.add(-weight);
        return () => this.reply(request, { status: 200, result });
      } catch (error) {
        const refusal = toApiError(error);
        return () => this.refuse(request, refusal);
      }
    };
    if (!method.changesOrders) return execute()();
    const unknown = 'Timeout waiting for response from backend server. Send status unknown; execution status unknown.';
    faults.runOrderCall({
      execute,
      breakConnection: () => session.peer.socket.terminate(),
      answerServerError: () => this.refuse(request, serverError()),
      answerRefusal: (words) => this.refuse(request, new ApiError(refusalCode(request.name), words)),
      // Its status is not documented. With 400, only a client that reads the code gets it right.
      answerUnknown: () => this.refuse(request, new ApiError(-1007, unknown)),
    });
  }

  private authorize({ logon }: ApiSession, { security }: Method, params: Params): ApiKey | null {
    if (!security) return null;
    const ownKey = security === 'signature' || params.has('apiKey') || params.has('signature');
    const key = ownKey ? this.options.keys.verify(params) : logon?.key;
    if (!key) throw new ApiError(-1002, 'You are not authorized to execute this request.', 401);
    checkTimestamp(params, this.options.clock.now());
    if (security === 'trade' && !key.canTrade) throw keyRefused();
    return key;
  }

  private refuse(request: Request, error: ApiError): void {
    if (error.blamesClient) this.options.violate(`${request.name || 'A request'}: ${error.code} ${error.message}`);
    this.reply(request, { status: error.status, error: error.body });
    if (error.status === 418) request.session.peer.socket.close(1008);
  }

  private reply({ session, id, method, withLimits }: Request, outcome: JsonObject): void {
    const { orders, weight } = this.options.limits;
    const touched = method?.countsOrders ? [...orders, weight] : [weight];
    const rateLimits = withLimits ? touched.map((window) => window.report()) : undefined;
    session.send(JSON.stringify({ id, ...outcome, rateLimits }));
  }
}
