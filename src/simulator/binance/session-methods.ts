import type { Clock } from '../../model/clock';
import type { JsonObject } from '../../model/wire';
import { ApiError } from './errors';
import type { ApiSession, Method, Methods } from './method';

export function endSubscription(session: ApiSession, clock: Clock): void {
  if (!session.subscription) return;
  const event = { e: 'eventStreamTerminated', E: clock.now() };
  session.send(JSON.stringify({ subscriptionId: session.subscription.id, event }));
  session.subscription = null;
}

export function logOut(session: ApiSession, clock: Clock): void {
  session.logon = null;
  if (session.subscription?.byLogon) endSubscription(session, clock);
}

function subscribe(session: ApiSession, byLogon: boolean): JsonObject {
  if (byLogon && !session.logon) throw new ApiError(-1193, 'WebSocket session not authenticated.');
  if (session.subscription) throw new ApiError(-2035, 'User Data Stream subscription already active.');
  session.subscription = { id: session.nextSubscriptionId++, byLogon };
  return { subscriptionId: session.subscription.id };
}

/** The connection itself: liveness, logon and user-event subscriptions. */
export function sessionMethods(clock: Clock): Methods {
  const method = (run: Method['run'], more: Partial<Method> = {}): Method => ({ params: [], weight: 2, run, ...more });
  const status = ({ logon, connectedSince, returnRateLimits, subscription }: ApiSession): JsonObject => ({
    apiKey: logon?.key.apiKey ?? null,
    authorizedSince: logon?.since ?? null,
    connectedSince,
    returnRateLimits,
    serverTime: clock.now(),
    userDataStream: subscription !== null,
  });
  return {
    ping: method(() => ({}), { weight: 1 }),
    time: method(() => ({ serverTime: clock.now() }), { weight: 1 }),
    'session.logon': method(
      (_, session, key) => {
        if (key?.type !== 'ed25519')
          throw new ApiError(-2028, `${key?.type === 'rsa' ? 'RSA' : 'HMAC-SHA-256'} API key is not supported.`);
        session.logon = { key, since: clock.now() };
        return status(session);
      },
      { security: 'signature' },
    ),
    'session.status': method((_, session) => status(session)),
    'session.logout': method((_, session) => {
      logOut(session, clock);
      return status(session);
    }),
    'session.subscriptions': method((_, { subscription }) =>
      subscription ? [{ subscriptionId: subscription.id }] : [],
    ),
    'userDataStream.subscribe': method((_, session) => subscribe(session, true)),
    'userDataStream.subscribe.signature': method((_, session) => subscribe(session, false), { security: 'signature' }),
    'userDataStream.unsubscribe': method(
      (params, session) => {
        const id = params.integer('subscriptionId');
        if (id !== undefined && id !== session.subscription?.id)
          throw new ApiError(-2036, 'User Data Stream subscription not active.');
        endSubscription(session, clock);
        return {};
      },
      { params: ['subscriptionId'] },
    ),
  };
}
