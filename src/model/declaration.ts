import type { AccountKind, Channel, OrderAction, OrderType, QueryName, TimeInForce } from './payloads';

export const ADDRESS_NAMES = ['streamUrl', 'apiUrl', 'tokenUrl', 'authorizeUrl'] as const;
export const CREDENTIAL_NAMES = [
  'apiKey',
  'apiSecret',
  'privateKey',
  'passphrase',
  'clientId',
  'clientSecret',
  'accessToken',
  'refreshToken',
  'username',
  'password',
] as const;
export const TRADING_MODES = ['off', 'backtest', 'paper', 'venue'] as const;

export type AddressName = (typeof ADDRESS_NAMES)[number];
export type Addresses = Partial<Record<AddressName, string>>;
export type CredentialName = (typeof CREDENTIAL_NAMES)[number];
export type Credentials = Partial<Record<CredentialName, string>>;
export type TradingMode = (typeof TRADING_MODES)[number];

/** `key` is an API key that the venue's own code uses; the others give an OAuth bearer token. */
export type LoginKind = 'key' | 'oauth' | 'token' | 'certificate' | 'password' | 'client';

export interface LoginDeclaration {
  kind: LoginKind;
  required: readonly CredentialName[];
  optional: readonly CredentialName[];
  /** The addresses that a `custom` environment needs for this login. */
  addresses: readonly AddressName[];
}

/** How a venue's identity server differs from plain RFC 6749. */
export interface OAuthProfile {
  scope?: string;
  /** Repeat `redirect_uri`, and after PKCE the first `code_verifier`, in each refresh. */
  refreshRepeatsLogin?: boolean;
  /** The `grant_type` of the certificate login. */
  certificateGrant?: string;
}

/**
 * A connection property of one venue. Its label and hint are in the venue's `locale.json`. A saved flow that lacks it
 * gets `default`; a new node gets `initial`, where there is one.
 */
export type OptionDeclaration = { name: string; logins?: readonly LoginKind[] } & (
  | { type: 'text'; default: string; initial?: string }
  | { type: 'number'; default: number; initial?: number; min: number; max: number }
  | { type: 'checkbox'; default: boolean; initial?: boolean }
  | { type: 'select'; default: string; initial?: string; choices: readonly string[] }
);

export type Options = Readonly<Record<string, string | number | boolean>>;

/** What a venue can do, as plain data. The runtime, the forms and the README's table all read it. */
export interface VenueDeclaration {
  id: string;
  label: string;
  /** The hosted environments. Every venue also has `simulator` and `custom`. */
  environments: Readonly<Record<string, Addresses>>;
  /** The hosted environments in which orders cost no real money. */
  playMoney: readonly string[];
  /** The first is the default. */
  logins: readonly LoginDeclaration[];
  oauth?: OAuthProfile;
  options: readonly OptionDeclaration[];
  /** Market data needs no credentials. */
  publicMarketData: boolean;
  /** One login can hold several accounts, so the `account` property applies. */
  multipleAccounts: boolean;
  channels: readonly Channel[];
  /** Candle intervals, for the `candle` channel and the `candles` query: `1m`, `4h`, `1d`, `1w`, `1M`. */
  intervals: readonly string[];
  /** Tickwire builds the candles that the venue lacks: `stream` where it has history but streams none, `all` where it has neither. */
  builtCandles?: 'stream' | 'all';
  queries: readonly QueryName[];
  accountKinds: readonly AccountKind[];
  actions: readonly OrderAction[];
  orderTypes: readonly OrderType[];
  /** The first is the default for orders that can rest. */
  timesInForce: readonly TimeInForce[];
  postOnly: boolean;
  /** A market order can carry `value` itself. Elsewhere the gate turns `value` into a quantity. */
  marketValueOrders: boolean;
  /** Orders can be found again by an id of ours. Elsewhere a lost order is matched on terms and time. */
  clientOrderIds: boolean;
  /** `reported`: the venue names each fill. `derived`: a fill is a rise in an order's filled quantity. */
  fills: 'reported' | 'derived';
  /** What the venue can hold for a bracket, on symbols that allow it. Absent where every exit is watched. */
  heldExits?: readonly ('stopLoss' | 'takeProfit' | 'trailingStop')[];
  /** A buy pays its fee out of the asset bought. */
  buyFeeInBase?: boolean;
  /** What a paper account starts with if the form names nothing. */
  paperBalances: string;
  /** A liquid symbol that the simulator lists too. */
  exampleSymbol: string;
}
