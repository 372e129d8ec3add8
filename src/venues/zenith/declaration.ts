import type { VenueDeclaration } from '../../model/declaration';
import { ACCOUNT_KINDS, ORDER_ACTIONS, ORDER_TYPES, QUERIES, TIMES_IN_FORCE } from '../../model/payloads';

/** Chart periods, in minutes. */
export const PERIODS: Readonly<Record<string, number>> = { '1m': 1, '5m': 5, '15m': 15, '30m': 30, '1d': 1440 };

const PASSPORT = {
  tokenUrl: 'https://passport.paritech.com/connect/token',
  authorizeUrl: 'https://passport.paritech.com/connect/authorise',
};

export const declaration: VenueDeclaration = {
  id: 'zenith',
  label: 'Paritech Zenith',
  environments: {
    production: { streamUrl: 'wss://websocket.paritech.com/Zenith', ...PASSPORT },
    sandbox: { streamUrl: 'wss://websocket-staging.paritech.com/Zenith', ...PASSPORT },
  },
  // On every host it is the account's tag that says whether money is real.
  playMoney: [],
  logins: [
    {
      kind: 'oauth',
      required: ['clientId'],
      optional: ['clientSecret', 'refreshToken'],
      addresses: ['streamUrl', 'tokenUrl', 'authorizeUrl'],
    },
    { kind: 'token', required: ['accessToken'], optional: [], addresses: ['streamUrl'] },
    {
      kind: 'password',
      required: ['clientId', 'username', 'password'],
      optional: ['clientSecret'],
      addresses: ['streamUrl', 'tokenUrl'],
    },
    { kind: 'client', required: ['clientId', 'clientSecret'], optional: [], addresses: ['streamUrl', 'tokenUrl'] },
  ],
  oauth: { scope: 'Zenith/Market Zenith/Trading Zenith/OrderPad offline_access' },
  options: [
    { name: 'scope', type: 'text', default: '', logins: ['oauth', 'password', 'client'] },
    { name: 'allowStops', type: 'checkbox', default: true, initial: false },
    { name: 'marketOrders', type: 'checkbox', default: false },
  ],
  publicMarketData: false,
  multipleAccounts: true,
  channels: ['quote', 'ticker', 'trade', 'book', 'candle'],
  builtCandles: 'stream',
  intervals: Object.keys(PERIODS),
  queries: QUERIES,
  accountKinds: ACCOUNT_KINDS,
  actions: ORDER_ACTIONS,
  orderTypes: ORDER_TYPES,
  timesInForce: TIMES_IN_FORCE,
  postOnly: false,
  marketValueOrders: false,
  clientOrderIds: false,
  fills: 'reported',
  paperBalances: 'AUD 100000',
  exampleSymbol: 'BHP.ASX[Demo]',
};
