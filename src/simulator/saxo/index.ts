import type { Front, FrontContext, FrontDefinition } from '../front';
import { Identity } from '../identity';
import { violationLog } from '../violations';
import { Activities } from './activities';
import { Contexts, STREAM_PATH, type StreamSwitches } from './contexts';
import { restForeignOrders } from './foreign-orders';
import { BASE, Gateway, type Route } from './gateway';
import { BALANCES, LISTINGS } from './listings';
import { CHARTS, MarketData } from './market-data';
import { OrderDesk, type DeskSwitches } from './order-desk';
import { Portfolio, type PortfolioSwitches } from './portfolio';
import { Positions } from './positions';
import { records } from './records';
import { Reference } from './reference';
import { Relations } from './relations';
import { Schedule } from './schedule';
import { objectSource, Subscriptions, type SubscriptionSwitches } from './subscriptions';
import { Trading, type TradingSwitches } from './trading';

type Switches = StreamSwitches & SubscriptionSwitches & TradingSwitches & DeskSwitches & PortfolioSwitches;

const DEFAULTS: Switches = {
  controlAsObject: false,
  fragments: false,
  firstMessageId: 1n,
  snapshotDelayMs: 0,
  protobuf: 'offered',
  refusalStatus: 400,
  unknownAs: 'TradeNotCompleted',
  pageSize: 1000,
  mostPrices: 200,
  fractions: false,
  forceOpen: false,
  netting: 'FifoRealTime',
  refusedLeg: 'others-live',
  pairs: 'linked',
  rejections: 'ens',
};

export interface SaxoFront extends Front {
  identity: Identity;
  gateway: Gateway;
  contexts: Contexts;
  subscriptions: Subscriptions;
  market: MarketData;
  reference: Reference;
  schedule: Schedule;
  activities: Activities;
  trading: Trading;
  positions: Positions;
  /** Sends a control message on every socket. */
  control(referenceId: string, fields?: object): void;
  setTradeLevel(level: string): void;
  /** A ticker change: the Uic stays, and open orders are cancelled. The exchange goes on using the old `symbol`. */
  rename(symbol: string, name: string): void;
}

function open({ exchange, server, faults, clock, switches: given }: FrontContext): SaxoFront {
  const switches: Switches = { ...DEFAULTS, ...given };
  const { violations, violate } = violationLog();
  const host = { clock, faults };
  const identity = new Identity({
    server,
    clock,
    violations,
    tokenPath: '/token',
    authorizePath: '/authorize',
    grants: ['urn:saxobank:oauth:grant-type:personal-jwt'],
    accessSeconds: 1200,
    successStatus: 201,
    refreshRepeatsLogin: true,
    expiryAsText: true,
  });
  const contexts = new Contexts(identity, clock, switches, violate);
  const reference = new Reference(exchange, switches.pageSize);
  const market = new MarketData(exchange, reference);
  const relations = new Relations(exchange, clock);
  const activities = new Activities(exchange, reference, relations, clock);
  const positions = new Positions(exchange, reference, switches);
  const portfolio = new Portfolio(exchange, reference, relations, activities, positions, faults, switches);
  const desk = new OrderDesk(exchange, reference, relations, activities, switches);
  const trading = new Trading(exchange, reference, desk, positions, host, switches);
  const capabilities = (): Record<string, string> => ({ DataLevel: 'Standard', TradeLevel: market.tradeLevel });
  const events = { '/root/v1/sessions/events': { open: () => objectSource(capabilities), leastRefreshMs: 100 } };
  const subscriptions = new Subscriptions(
    { ...market.resources, ...portfolio.resources, ...events },
    contexts,
    host,
    switches,
  );

  const schedule = new Schedule(exchange, reference, market, clock, () => subscriptions.changed());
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
      ({ body, reply }) => {
        setTradeLevel(body.TradeLevel as string);
        reply(202);
      },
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
    [
      ...trading.routes,
      ...subscriptions.routes,
      ...reference.routes,
      ...schedule.routes,
      ...market.routes,
      ...portfolio.routes,
      ...sessionRoutes,
    ],
    identity,
    clock,
    violate,
  );

  server.onRequest = (call) => (identity.handle(call) ? undefined : gateway.serve(call));
  server.onUpgrade = (upgrade) => contexts.upgrade(upgrade);
  identity.on('revoked', () => control('_disconnect'));
  relations.onLeg = (leg, happening) => activities.add(leg, happening);
  activities.onAdded = () => subscriptions.changed();
  exchange.on('order', (event) => {
    relations.beforeEvent(event);
    activities.record(event);
    relations.afterEvent(event);
  });
  exchange.on('trail', (order) => activities.add(order, { Status: 'TrailingStopOrderMove', SubStatus: 'Confirmed' }));
  exchange.on('split', (symbol, ratio) => {
    exchange.cancelOrders(symbol);
    market.revise(symbol, ratio);
    const { Uic, AssetType } = reference.of(symbol);
    subscriptions.reset(({ path, args }) => path === CHARTS && args.Uic === Uic && args.AssetType === AssetType);
  });
  exchange.on('forgotten', () => activities.forget());
  for (const name of ['trade', 'quote', 'balance', 'position', 'forgotten'] as const)
    exchange.on(name, () => subscriptions.changed());

  return {
    addresses: { streamUrl: server.socketUrl + STREAM_PATH, apiUrl: server.httpUrl + BASE, ...identity.addresses },
    login: 'oauth',
    credentials: identity.credentials('oauth'),
    violations,
    identity,
    gateway,
    contexts,
    subscriptions,
    market,
    reference,
    schedule,
    activities,
    trading,
    positions,
    control,
    setTradeLevel,
    rename(symbol, name) {
      const { Uic } = reference.of(symbol);
      for (const instrument of reference.instruments.filter((one) => one.Uic === Uic)) {
        exchange.cancelOrders(instrument.listing.symbol);
        instrument.Symbol = name;
      }
      subscriptions.changed();
    },
    restForeignOrders: (buy) => restForeignOrders(buy, exchange, reference, relations),
    setTrading(symbol, trades) {
      if (trades) market.closedAt.delete(symbol);
      else market.closedAt.set(symbol, clock.now());
      subscriptions.changed();
    },
    revokeLogin: () => identity.revoke(),
    close() {
      schedule.close();
      subscriptions.close();
      contexts.close();
    },
  };
}

export const definition: FrontDefinition = { listings: LISTINGS, balances: BALANCES, records, open };
