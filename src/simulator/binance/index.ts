import type { Addresses, Credentials } from '../../model/declaration';
import type { Front, FrontContext, FrontDefinition } from '../front';
import type { LoopbackServer } from '../server';
import { violationLog } from '../violations';
import { Account } from './account';
import { accountMethods } from './account-methods';
import { API_PATH, ApiService, REVOCATIONS } from './api';
import { asOnBinanceUs } from './binance-us';
import { Catalog, type SymbolStatus } from './catalog';
import { ExecutionRules, type PriceRange } from './execution-rules';
import { ExchangeFeeds } from './feeds';
import { restForeignOrders } from './foreign-orders';
import { KEY_TYPES, KeyRing, type KeyOptions } from './keys';
import { cut } from './lifetime';
import { Limits } from './limits';
import { BALANCES, LISTINGS } from './listings';
import type { Methods } from './method';
import { publicMethods, withFullSizeList } from './public-methods';
import { endSubscription, sessionMethods } from './session-methods';
import { StreamService, type Feed } from './streams';
import { Trading } from './trading-methods';

export interface BinanceFront extends Front {
  /** WebSocket API requests so far, by method. */
  calls: Readonly<Record<string, number>>;
  /** The stream names of each open market stream connection. */
  subscriptions(): string[][];
  /** Request weight used in the present minute. */
  usedWeight(): number;
  /** Sends `serverShutdown` on every connection, and closes those connections after `closeAfterMs`. */
  serverShutdown(closeAfterMs?: number): void;
  /** Closes every connection now, as happens to each at the age of 24 hours. */
  cutConnections(): void;
  skipDepthDiff(symbol: string): void;
  /** Registers another key of the account. */
  addKey(options?: KeyOptions): Credentials;
  /** The front's own key by default. */
  revokeKey(apiKey?: string): void;
  /** As another program on the same address would. All that is left by default. */
  useWeight(weight?: number): void;
  /** As another program on the same account would. All that is left of these ten seconds by default. */
  useOrders(count?: number): void;
  /** Counts that many connection attempts against each of the two services. */
  useConnections(count: number): void;
  setPriceRange(symbol: string, range: PriceRange): void;
  /** Answers 418 for that long. */
  ban(ms: number): void;
  /** Ends every user-event subscription with `eventStreamTerminated`. */
  endUserStreams(): void;
  setSymbolStatus(symbol: string, status: SymbolStatus): void;
  /** From now on the symbol has no market stops, no trailing stops and no lists. */
  withholdExits(symbol: string): void;
}

/** Puts both services on the one port. */
export function mount(server: LoopbackServer, api: ApiService, streams: StreamService): Addresses {
  server.onUpgrade = (upgrade) => (upgrade.url.pathname === API_PATH ? api : streams).upgrade(upgrade);
  return { streamUrl: server.socketUrl, apiUrl: server.socketUrl + API_PATH };
}

const numberOf = (value: unknown): number | undefined => (typeof value === 'number' ? value : undefined);

function open({ exchange, server, faults, clock, switches }: FrontContext): BinanceFront {
  const { violations, violate } = violationLog();
  const host = { clock, faults, violate };
  const keys = new KeyRing();
  const credentials = keys.add({ type: KEY_TYPES.find((type) => type === switches.keyType) });
  const limits = new Limits(clock, violate, {
    weightLimit: numberOf(switches.weightLimit),
    orderLimit: numberOf(switches.orderLimit),
  });
  const catalog = new Catalog(new Map([...exchange.listings.keys()].map((symbol) => [symbol, 'TRADING'])));
  const account = new Account(exchange, limits, clock, switches.cancelKeepsId === true, (event) => {
    for (const session of api.sessions) {
      const { subscription } = session;
      if (!subscription) continue;
      faults.deliverEvent(() => session.send(JSON.stringify({ subscriptionId: subscription.id, event })));
    }
  });
  const executionRules = new ExecutionRules(exchange, catalog, clock);
  let methods: Methods = {
    ...sessionMethods(clock),
    ...publicMethods(exchange, catalog, limits, clock),
    ...executionRules.methods(),
    ...new Trading(exchange, account, catalog, limits).methods(),
    ...accountMethods(exchange, account, catalog, limits, faults),
  };
  if (switches.fullSizeList === true) methods = withFullSizeList(methods);
  if (switches.us === true) methods = asOnBinanceUs(methods);
  const bytesPerSecond = numberOf(switches.bytesPerSecond);
  const revocation = REVOCATIONS.find((way) => way === switches.revocation);
  const api = new ApiService({ ...host, methods, keys, limits, revocation, bytesPerSecond });
  const feeds = new ExchangeFeeds(exchange, clock);
  // Nothing on a stream says that its symbol has stopped trading, or that its interval does not exist: it is just silent.
  const feed: Feed = (stream, emit) => {
    if (switches.us === true && stream.endsWith('@kline_1s')) return () => undefined;
    const symbol = stream.slice(0, stream.indexOf('@')).toUpperCase();
    return feeds.feed(stream, (payload) => {
      if (catalog.statuses.get(symbol) === 'TRADING') emit(payload);
    });
  };
  const streams = new StreamService(feed, host);
  const setSymbolStatus = (symbol: string, status: SymbolStatus): void =>
    void catalog.statuses.set(exchange.market(symbol).listing.symbol, status);
  exchange.on('rules', ({ symbol, cancelOnly }) => {
    if (cancelOnly !== undefined) setSymbolStatus(symbol, cancelOnly ? 'CANCEL_ONLY' : 'TRADING');
  });
  const endUserStreams = (): void => api.sessions.forEach((session) => endSubscription(session, clock));

  return {
    addresses: mount(server, api, streams),
    login: 'key',
    credentials,
    violations,
    calls: api.calls,
    subscriptions: () => [...streams.clients].map((client) => [...client.streams]),
    usedWeight: () => limits.weight.count,
    serverShutdown(closeAfterMs = 30_000) {
      const peers = [...server.peers];
      api.announceShutdown();
      streams.announceShutdown();
      faults.later(closeAfterMs, () => peers.forEach(cut));
    },
    cutConnections: () => server.peers.forEach(cut),
    skipDepthDiff: (symbol) => void feeds.skippedDiffs.add(symbol),
    addKey: (options) => keys.add(options),
    revokeKey: (apiKey = credentials.apiKey ?? '') => keys.revoke(apiKey),
    useWeight: (weight) => limits.useWeight(weight),
    useOrders: (count = limits.orders[0].left) => limits.countOrders(count),
    useConnections: (count) => [api, streams].forEach(({ attempts }) => attempts.add(count)),
    setPriceRange: (symbol, range) => executionRules.set(symbol, range),
    ban: (ms) => limits.ban(ms),
    endUserStreams,
    setSymbolStatus,
    withholdExits: (symbol) => void catalog.withoutExits.add(symbol),
    setTrading: (symbol, trading) => setSymbolStatus(symbol, trading ? 'TRADING' : 'BREAK'),
    restForeignOrders: (buy) => restForeignOrders(exchange, buy),
    revokeLogin() {
      keys.revoke(credentials.apiKey ?? '');
      endUserStreams();
    },
    // Each timer belongs to a socket and ends with it.
    close: () => server.dropSockets(),
  };
}

export const definition: FrontDefinition = { listings: LISTINGS, balances: BALANCES, open };
