import type { Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { ExchangeOrder, Listing } from '../exchange/types';
import type { Front, FrontContext, FrontDefinition } from '../front';
import { throwawayKey } from './access';
import { AccountFunds } from './funds';
import { MarketFeed } from './market-feed';
import { OrderDesk } from './order-desk';
import { orderIdOf } from './order-shapes';
import { PositionExits } from './position-exits';
import { Rest } from './rest';
import { Sockets } from './sockets';
import { Injections, readSwitches } from './switches';
import { ACCOUNT_ID, Stamps, type Stage } from './wire';

const KEPT_VIOLATIONS = 1000;

export interface RoxomFront extends Front {
  inject: Injections;
  /** What clients are subscribed to. */
  topics(): string[];
  /** The balance as Roxom counts it, with the margin of positions. */
  btcTotal(): Decimal;
  /** The id under which clients know an order of the exchange. */
  orderId(order: ExchangeOrder): string;
  /** Sends an event on the `account` channel. */
  alert(fields: JsonObject): void;
}

function perpetual(underlying: string, price: Decimal, tick: Decimal, step: Decimal, lot: Decimal): Listing {
  const rules = { tick, step, maxMarketValue: '0.5', maxLimitValue: '2.5', maxSlippage: '0.02' };
  return { symbol: `${underlying}-BTC`, name: underlying, base: null, currency: 'BTC', price, lot, ...rules };
}

async function open(context: FrontContext): Promise<RoxomFront> {
  const { server, clock } = context;
  const violations: string[] = [];
  const stage: Stage = {
    ...context,
    switches: readSwitches(context.switches),
    inject: new Injections(),
    stamps: new Stamps(clock),
    violation: (words) => void (violations.length < KEPT_VIOLATIONS && violations.push(words)),
  };
  const key = await throwawayKey();
  const sockets = new Sockets(stage, key);
  const desk = new OrderDesk(stage, sockets);
  const funds = new AccountFunds(stage, sockets);
  const rest = new Rest(stage, key, desk, funds, new PositionExits(stage, desk));
  new MarketFeed(stage, sockets);
  server.onUpgrade = (upgrade) => sockets.upgrade(upgrade);
  server.onRequest = (call) => rest.serve(call);
  return {
    addresses: { streamUrl: `${server.socketUrl}/ws`, apiUrl: `${server.httpUrl}${stage.switches.prefix}` },
    login: 'key',
    credentials: { apiKey: key.id, privateKey: key.privatePem },
    violations,
    inject: stage.inject,
    topics: () => sockets.topics(),
    btcTotal: () => funds.btcTotal,
    orderId: orderIdOf,
    alert: (fields) =>
      sockets.accountEvent('account', [{ accountId: ACCOUNT_ID, ...fields, timestamp: stage.stamps.next() }]),
    // Roxom cannot amend, so there is no term that an amendment could lose.
    restForeignOrders: () => [],
    setTrading(symbol, isOpen) {
      if (isOpen) stage.inject.halted.delete(symbol);
      else stage.inject.halted.add(symbol);
    },
    revokeLogin() {
      stage.inject.keyRevoked = true;
      server.dropSockets();
    },
    close: () => desk.close(),
  };
}

export const definition: FrontDefinition = {
  listings: [
    perpetual('GOLD', '0.0412', '0.000001', '0.01', '3'),
    perpetual('US500', '0.0685', '0.000001', '0.01', '2'),
    perpetual('US100', '0.2514', '0.00001', '0.01', '1'),
    perpetual('OIL', '0.000642', '0.00000001', '1', '150'),
    perpetual('USDT', '0.00001', '0.00000001', '1', '9000'),
  ],
  balances: { BTC: '100', USDT: '2500' },
  open,
};
