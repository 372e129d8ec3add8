import type { VenueDeclaration } from '../../model/declaration';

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
  channels: ['quote', 'ticker', 'trade', 'book'],
  intervals: [],
  queries: ['quote', 'instrument', 'search', 'orders', 'order', 'fills', 'positions', 'balances', 'accounts', 'native'],
  accountKinds: ['order', 'fill', 'position', 'balance'],
  actions: ['place', 'cancel', 'cancelAll', 'check'],
  orderTypes: ['market', 'limit', 'stop', 'stopLimit'],
  timesInForce: ['gtc', 'ioc'],
  postOnly: true,
  marketValueOrders: false,
  clientOrderIds: false,
  fills: 'derived',
  paperBalances: 'BTC 1',
  exampleSymbol: 'GOLD-BTC',
};
