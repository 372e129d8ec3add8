import type { VenueDeclaration } from '../../model/declaration';
import { QUERIES } from '../../model/payloads';

export const declaration: VenueDeclaration = {
  id: 'roxom',
  label: 'Roxom',
  environments: {
    production: { streamUrl: 'wss://ws.roxom.com/ws', apiUrl: 'https://api.roxom.com/v1' },
    sandbox: { streamUrl: 'wss://ws.roxom.io/ws', apiUrl: 'https://api.roxom.io/v1' },
  },
  playMoney: ['sandbox'],
  logins: [
    { kind: 'key', required: ['apiKey', 'privateKey'], optional: ['passphrase'], addresses: ['streamUrl', 'apiUrl'] },
  ],
  options: [{ name: 'increments', type: 'text', default: 'GOLD-BTC 0.000001 0.01' }],
  publicMarketData: false,
  multipleAccounts: false,
  channels: ['quote', 'ticker', 'trade', 'book', 'candle'],
  builtCandles: 'all',
  intervals: ['1m', '3m', '5m', '15m', '30m', '1h', '2h', '4h', '6h', '12h', '1d'],
  queries: QUERIES,
  accountKinds: ['order', 'fill', 'position', 'balance'],
  actions: ['place', 'cancel', 'cancelAll', 'check', 'close', 'protect'],
  orderTypes: ['market', 'limit', 'stop', 'stopLimit'],
  timesInForce: ['gtc', 'ioc'],
  postOnly: true,
  marketValueOrders: false,
  clientOrderIds: false,
  fills: 'derived',
  heldExits: ['stopLoss', 'takeProfit'],
  paperBalances: 'BTC 1',
  exampleSymbol: 'GOLD-BTC',
};
