import type { VenueDeclaration } from '../../model/declaration';
import { ACCOUNT_KINDS, ORDER_ACTIONS, ORDER_TYPES, QUERIES, TIMES_IN_FORCE } from '../../model/payloads';

/** Saxo's chart horizons, in minutes. */
export const HORIZONS: Readonly<Record<string, number>> = {
  '1m': 1,
  '2m': 2,
  '3m': 3,
  '5m': 5,
  '10m': 10,
  '15m': 15,
  '30m': 30,
  '1h': 60,
  '2h': 120,
  '3h': 180,
  '4h': 240,
  '5h': 300,
  '6h': 360,
  '8h': 480,
  '1d': 1440,
  '1w': 10_080,
  '1M': 43_200,
  '3M': 129_600,
  '12M': 518_400,
};

export const declaration: VenueDeclaration = {
  id: 'saxo',
  label: 'Saxo',
  environments: {
    production: {
      streamUrl: 'wss://live-streaming.saxobank.com/oapi/streaming/ws',
      apiUrl: 'https://gateway.saxobank.com/openapi',
      tokenUrl: 'https://live.logonvalidation.net/token',
      authorizeUrl: 'https://live.logonvalidation.net/authorize',
    },
    sandbox: {
      streamUrl: 'wss://sim-streaming.saxobank.com/sim/oapi/streaming/ws',
      apiUrl: 'https://gateway.saxobank.com/sim/openapi',
      tokenUrl: 'https://sim.logonvalidation.net/token',
      authorizeUrl: 'https://sim.logonvalidation.net/authorize',
    },
  },
  playMoney: ['sandbox'],
  logins: [
    {
      kind: 'oauth',
      required: ['clientId'],
      optional: ['clientSecret', 'refreshToken'],
      addresses: ['streamUrl', 'apiUrl', 'tokenUrl', 'authorizeUrl'],
    },
    { kind: 'token', required: ['accessToken'], optional: [], addresses: ['streamUrl', 'apiUrl'] },
    {
      kind: 'certificate',
      required: ['clientId', 'clientSecret', 'username', 'privateKey'],
      optional: ['passphrase'],
      addresses: ['streamUrl', 'apiUrl', 'tokenUrl'],
    },
  ],
  oauth: { refreshRepeatsLogin: true, certificateGrant: 'urn:saxobank:oauth:grant-type:personal-jwt' },
  options: [
    { name: 'thumbprint', type: 'text', default: '', logins: ['certificate'] },
    { name: 'appUrl', type: 'text', default: '', logins: ['certificate'] },
    { name: 'format', type: 'select', default: 'json', choices: ['json', 'protobuf'] },
    { name: 'realtime', type: 'checkbox', default: false },
  ],
  publicMarketData: false,
  multipleAccounts: true,
  channels: ['quote', 'ticker', 'book', 'candle'],
  intervals: Object.keys(HORIZONS),
  queries: QUERIES,
  accountKinds: ACCOUNT_KINDS,
  actions: ORDER_ACTIONS,
  orderTypes: ORDER_TYPES,
  timesInForce: TIMES_IN_FORCE,
  postOnly: false,
  marketValueOrders: false,
  clientOrderIds: true,
  fills: 'reported',
  heldExits: ['stopLoss', 'takeProfit', 'trailingStop'],
  paperBalances: 'USD 100000, EUR 100000',
  exampleSymbol: 'EURUSD',
};
