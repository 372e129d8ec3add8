import { violationLog } from '../violations';
import type { Front, FrontContext, FrontDefinition } from '../front';
import { Identity } from '../identity';
import { Contexts, STREAM_PATH, type StreamSwitches } from './contexts';
import { BASE, Gateway, type Route } from './gateway';
import { BALANCES, LISTINGS } from './listings';
import { MarketData } from './market-data';
import { Portfolio } from './portfolio';
import { objectSource, Subscriptions, type SubscriptionSwitches } from './subscriptions';
import { Trading, type TradingSwitches } from './trading';

type Switches = StreamSwitches & SubscriptionSwitches & TradingSwitches & { pageSize: number };

const DEFAULTS: Switches = {
  controlAsObject: false,
  fragments: false,
  firstMessageId: 1n,
  snapshotDelayMs: 0,
  protobuf: 'offered',
  refusalStatus: 400,
  unknownAs: 'TradeNotCompleted',
  pageSize: 1000,
};

export interface SaxoFront extends Front {
  identity: Identity;
  gateway: Gateway;
  contexts: Contexts;
  subscriptions: Subscriptions;
  market: MarketData;
  portfolio: Portfolio;
  trading: Trading;
  /** Sends a control message on every socket. */
  control(referenceId: string, fields?: object): void;
  setTradeLevel(level: string): void;
}

function open({ exchange, server, faults, clock, switches: given }: FrontContext): SaxoFront {
  const switches: Switches = { ...DEFAULTS, ...given };
  const { violations, violate } = violationLog();
  const host = { clock, faults };
  const identity = new Identity({
    ...{ server, clock, violations, tokenPath: '/token', authorizePath: '/authorize' },
    ...{
      grants: ['urn:saxobank:oauth:grant-type:personal-jwt'],
      accessSeconds: 1200,
      successStatus: 201,
      refreshRepeatsLogin: true,
    },
  });
  const contexts = new Contexts(identity, clock, switches, violate);
  const market = new MarketData(exchange, clock, switches.pageSize);
  const portfolio = new Portfolio(exchange, market, host, switches.pageSize);
  const trading = new Trading(exchange, market, portfolio, host, switches);
  const capabilities = (): Record<string, string> => ({ DataLevel: 'Standard', TradeLevel: market.tradeLevel });
  const events = { '/root/v1/sessions/events': { open: () => objectSource(capabilities), leastRefreshMs: 100 } };
  const subscriptions = new Subscriptions(
    { ...market.resources, ...portfolio.resources, ...events },
    contexts,
    host,
    switches,
  );

  const control: SaxoFront['control'] = (referenceId, fields) =>
    contexts.all.forEach((context) => context.control(referenceId, fields));
  const setTradeLevel: SaxoFront['setTradeLevel'] = (level) => {
    market.tradeLevel = level;
    subscriptions.changed();
  };
  const sessionRoutes: Route[] = [
    ['GET', /^\/root\/v1\/sessions\/capabilities$/, capabilities],
    [
      'PATCH',
      /^\/root\/v1\/sessions\/capabilities$/,
      ({ body, reply }) => (setTradeLevel(body.TradeLevel as string), reply(202)),
    ],
    [
      'PUT',
      new RegExp(`^${STREAM_PATH}/authorize$`),
      ({ query, bearer, reply }) => {
        contexts.authorizations++;
        contexts.authorize(query.contextid ?? query.contextId ?? '', bearer);
        reply(202);
      },
    ],
  ];
  const gateway = new Gateway(
    [...trading.routes, ...subscriptions.routes, ...market.routes, ...portfolio.routes, ...sessionRoutes],
    identity,
    clock,
    violate,
  );

  server.onRequest = (call) => (identity.handle(call) ? undefined : gateway.serve(call));
  server.onUpgrade = (upgrade) => contexts.upgrade(upgrade);
  identity.on('revoked', () => control('_disconnect'));
  exchange.on('order', (event) => portfolio.record(event));
  for (const name of ['order', 'trade', 'balance'] as const) exchange.on(name, () => subscriptions.changed());

  return {
    addresses: { streamUrl: server.socketUrl + STREAM_PATH, apiUrl: server.httpUrl + BASE, ...identity.addresses },
    login: 'oauth',
    credentials: identity.credentials('oauth'),
    ...{ violations, identity, gateway, contexts, subscriptions, market, portfolio, trading, control, setTradeLevel },
    close() {
      subscriptions.close();
      contexts.close();
    },
  };
}

export const definition: FrontDefinition = { listings: LISTINGS, balances: BALANCES, open };
