import type { Listing } from '../exchange/types';
import type { Front, FrontContext, FrontDefinition } from '../front';
import { Identity } from '../identity';
import { violationLog } from '../violations';
import { AccountService } from './account';
import { MarketService } from './market';
import { Protocol } from './protocol';
import { readSwitches } from './switches';
import { OrderDesk } from './trading';

function share(symbol: string, name: string, price: string): Listing {
  return { symbol, name, base: null, currency: 'AUD', price, tick: '0.01', step: '1', lot: '1000' };
}

/** The live and the delayed listing can be watched, but the demo account cannot trade them. */
const LISTINGS = [
  share('BHP.ASX[Demo]', 'BHP Group', '44.1'),
  share('CBA.ASX[Demo]', 'Commonwealth Bank', '150'),
  share('TLS.ASX[Demo]', 'Telstra Group', '4'),
  share('BHP.ASX', 'BHP Group', '44.1'),
  share('BHP.ASX[Delayed]', 'BHP Group', '44.1'),
];

export interface ZenithFront extends Front {
  identity: Identity;
  protocol: Protocol;
  market: MarketService;
  account: AccountService;
  desk: OrderDesk;
  /** Closes every socket as another login's arrival would. */
  kick(code?: number): void;
}

function open({ exchange, server, faults, clock, switches }: FrontContext): ZenithFront {
  const { violations, violate } = violationLog();
  const host = { clock, faults, violate, switches: readSwitches(switches) };
  const identity = new Identity({
    server,
    clock,
    violations,
    tokenPath: '/connect/token',
    authorizePath: '/connect/authorise',
    accessSeconds: 3600,
    grants: ['password', 'client_credentials'],
    scopes: ['Zenith/Market', 'Zenith/Trading', 'Zenith/OrderPad', 'offline_access'],
  });
  const protocol = new Protocol(identity, host);
  const market = new MarketService(exchange, protocol, host);
  const account = new AccountService(exchange, protocol, host);
  const desk = new OrderDesk(exchange, market, account, host);
  for (const { service } of [market, account, desk]) protocol.serve(service);
  server.onRequest = (call) => (identity.handle(call) ? undefined : call.reply(404));
  server.onUpgrade = (upgrade) => protocol.upgrade(upgrade);

  return {
    addresses: { streamUrl: `${server.socketUrl}/Zenith`, ...identity.addresses },
    login: 'oauth',
    credentials: identity.credentials('oauth'),
    violations,
    identity,
    protocol,
    market,
    account,
    desk,
    restForeignOrders: (buy) => desk.restForeignOrders(buy),
    setTrading: (symbol, isOpen) => market.override(symbol, isOpen ? null : { TradingState: 'PreOpen' }),
    revokeLogin() {
      identity.revoke();
      server.dropSockets();
    },
    kick: (code = 4000) => server.peers.forEach(({ socket }) => socket.close(code)),
    close: () => protocol.close(),
  };
}

export const definition: FrontDefinition = { listings: LISTINGS, balances: { AUD: '10000000' }, open };
