import type { VenueDeclaration } from '../../model/declaration';
import { CHANNELS, ORDER_ACTIONS, ORDER_TYPES, QUERIES } from '../../model/payloads';

export const declaration: VenueDeclaration = {
  id: 'binance',
  label: 'Binance Spot',
  environments: {
    production: { streamUrl: 'wss://stream.binance.com:443', apiUrl: 'wss://ws-api.binance.com:443/ws-api/v3' },
    sandbox: {
      streamUrl: 'wss://stream.testnet.binance.vision',
      apiUrl: 'wss://ws-api.testnet.binance.vision/ws-api/v3',
    },
    demo: { streamUrl: 'wss://demo-stream.binance.com', apiUrl: 'wss://demo-ws-api.binance.com/ws-api/v3' },
    us: { streamUrl: 'wss://stream.binance.us:9443', apiUrl: 'wss://ws-api.binance.us:443/ws-api/v3' },
  },
  playMoney: ['sandbox', 'demo'],
  logins: [
    {
      kind: 'key',
      required: [],
      optional: ['apiKey', 'apiSecret', 'privateKey', 'passphrase'],
      addresses: ['streamUrl', 'apiUrl'],
    },
  ],
  options: [{ name: 'recvWindow', type: 'number', default: 5000, min: 1, max: 60_000 }],
  publicMarketData: true,
  multipleAccounts: false,
  channels: CHANNELS,
  intervals: ['1s', '1m', '3m', '5m', '15m', '30m', '1h', '2h', '4h', '6h', '8h', '12h', '1d', '3d', '1w', '1M'],
  queries: QUERIES,
  accountKinds: ['order', 'fill', 'balance'],
  actions: ORDER_ACTIONS,
  orderTypes: ORDER_TYPES,
  timesInForce: ['gtc', 'ioc', 'fok'],
  postOnly: true,
  marketValueOrders: true,
  clientOrderIds: true,
  fills: 'reported',
  heldExits: ['stopLoss', 'takeProfit', 'trailingStop'],
  buyFeeInBase: true,
  paperBalances: 'USDT 10000',
  exampleSymbol: 'BTCUSDT',
};
