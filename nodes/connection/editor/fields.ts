import { readPeriod, SLIPPAGE, STAMPS } from '../../../src/backtest/fields';
import { Zone } from '../../../src/backtest/history/zone';
import { readAddress, readOption } from '../../../src/connection/fields';
import { ADDRESS_NAMES, CREDENTIAL_NAMES, TRADING_MODES } from '../../../src/model/declaration';
import type { AddressName, CredentialName, LoginDeclaration, OptionDeclaration } from '../../../src/model/declaration';
import { isBlank, readList } from '../../../src/model/typed';
import { ID_DAYS, ORDERS_PER_MINUTE, readPriceDeviation, readValueLimit } from '../../../src/trading/risk/fields';
import { PAPER_FEE, PAPER_FEE_ASSETS, readPaperBalances } from '../../../src/trading/paper/fields';
import { numberField, refuse, required, type Field, type Scene } from '../../editor/field';
import { optionalText, shown, text } from '../../editor/text';
import { DECLARATIONS, symbolField, venueText } from '../../editor/venues';

const isHosted = ({ values }: Scene): boolean => values.environment !== 'simulator';
const trades = ({ values }: Scene): boolean => values.trading !== 'off';
const onHistory = ({ values }: Scene): boolean => values.trading === 'backtest';
/** Such a backtest dials nothing, so it needs no login. */
const playsFile = (scene: Scene): boolean => onHistory(scene) && !isBlank(scene.values.historyFile);
const fillsLocally = (scene: Scene): boolean => scene.values.trading === 'paper' || onHistory(scene);

/** Undefined on the simulator, which needs no login. */
export function loginOf(scene: Scene): LoginDeclaration | undefined {
  const logins = isHosted(scene) ? (scene.venue?.logins ?? []) : [];
  return logins.find(({ kind }) => kind === scene.values.login) ?? logins[0];
}

/** Where the venue sends the browser back to, unless the form names another address. */
export function callbackAddress(): string {
  return new URL(`${RED.settings.apiRootUrl ?? ''}tickwire/login/callback`, window.location.href).href;
}

function address(name: AddressName): Field {
  return {
    name,
    control: 'text',
    used: (scene) => scene.values.environment === 'custom' && (loginOf(scene)?.addresses.includes(name) ?? false),
    check: (value) => (name === 'authorizeUrl' && isBlank(value)) || readAddress(value, name),
    hint: (scene) => venueText(scene, `addresses.${name}`),
  };
}

function credential(name: CredentialName): Field {
  return {
    name,
    control: 'secret',
    used: (scene) => [loginOf(scene)?.required, loginOf(scene)?.optional].some((names) => names?.includes(name)),
    check(value, scene) {
      if (loginOf(scene)?.required.includes(name) && !playsFile(scene)) required(value);
      if (/PUBLIC KEY/.test(shown(value))) refuse('connection.publicKey');
    },
    label: (scene) => venueText(scene, `credentials.${name}.label`),
    hint: (scene) => venueText(scene, `credentials.${name}.hint`),
  };
}

function option(declared: OptionDeclaration): Field {
  const { name, logins } = declared;
  return {
    name,
    control: declared.type === 'number' ? 'text' : declared.type,
    fallback: declared.type === 'checkbox' ? declared.default : String(declared.default),
    initial: typeof declared.initial === 'number' ? String(declared.initial) : declared.initial,
    numeric: declared.type === 'number',
    used: (scene) =>
      scene.venue?.options.includes(declared) === true &&
      (logins?.some((kind) => kind === loginOf(scene)?.kind) ?? true),
    choices: declared.type === 'select' ? () => declared.choices : undefined,
    check: (value) => readOption(value, declared),
    label: (scene) => venueText(scene, `options.${name}.label`),
    hint: (scene) => venueText(scene, `options.${name}.hint`),
  };
}

function valueLimit(name: string): Field {
  return {
    name,
    control: 'text',
    numeric: true,
    used: trades,
    check: (value) => readValueLimit(value, name),
    placeholder: () => text('common.noLimit'),
  };
}

/** A start or a zone that cannot be read is marked in its own row, and not again under To. */
function checkEnd(to: unknown, scene: Scene): unknown {
  const { from, historyZone } = scene.values;
  const zone = playsFile(scene) ? shown(historyZone) : '';
  try {
    readPeriod(from, null, zone);
  } catch {
    return readPeriod(null, to);
  }
  return readPeriod(from, to, zone);
}

export const OPTION_FIELDS = DECLARATIONS.flatMap(({ options }) => options).map(option);

export const FIELDS: readonly Field[] = [
  {
    name: 'venue',
    control: 'select',
    initial: DECLARATIONS[0]?.id,
    choices: () => DECLARATIONS.map(({ id }) => id),
    choiceLabel: (choice) => DECLARATIONS.find(({ id }) => id === choice)?.label ?? '',
  },
  {
    name: 'environment',
    control: 'select',
    fallback: 'production',
    choices: ({ venue }) => [...Object.keys(venue?.environments ?? { production: {} }), 'simulator', 'custom'],
    choiceLabel: (choice, scene) => venueText(scene, `environments.${choice}`),
  },
  ...ADDRESS_NAMES.map(address),
  {
    name: 'login',
    control: 'select',
    fallback: 'oauth',
    used: (scene) => isHosted(scene) && (scene.venue?.logins.length ?? 0) > 1,
    choices: ({ venue }) => (venue && venue.logins.length > 1 ? venue.logins.map(({ kind }) => kind) : ['oauth']),
    choiceLabel: (choice, scene) => venueText(scene, `logins.${choice}.label`),
    hint: (scene) => venueText(scene, `logins.${shown(scene.values.login)}.hint`),
  },
  ...CREDENTIAL_NAMES.map(credential),
  {
    name: 'redirectUri',
    control: 'text',
    used: (scene) => loginOf(scene)?.kind === 'oauth',
    check: (value) =>
      isBlank(value) || /^\s*https?:\/\/[^#]+$/.test(shown(value)) || refuse('connection.redirectUri.bad'),
    placeholder: callbackAddress,
    hint: ({ values }) =>
      optionalText('connection.redirectUri.register', { address: shown(values.redirectUri) || callbackAddress() }),
  },
  { name: 'account', control: 'text', used: (scene) => isHosted(scene) && scene.venue?.multipleAccounts === true },
  { name: 'trading', control: 'select', fallback: 'off', choices: () => TRADING_MODES },
  { name: 'from', control: 'text', used: onHistory, check: (value) => readPeriod(value, null) },
  { name: 'to', control: 'text', used: onHistory, check: checkEnd },
  { name: 'historyFile', control: 'text', used: onHistory },
  {
    name: 'historyZone',
    control: 'text',
    used: playsFile,
    check: (value) => new Zone(shown(value)),
  },
  { name: 'historyStamp', control: 'select', fallback: 'open', used: playsFile, choices: () => STAMPS },
  { name: 'historyAdjust', control: 'checkbox', fallback: false, used: playsFile },
  numberField('slippage', SLIPPAGE, { used: onHistory }),
  { name: 'backtestOutputs', control: 'checkbox', fallback: false, used: onHistory },
  {
    name: 'paperBalances',
    control: 'text',
    used: fillsLocally,
    check: (value, { venue }) => readPaperBalances(value, venue?.paperBalances ?? ''),
    placeholder: ({ venue }) => venue?.paperBalances ?? '',
  },
  numberField('paperFee', PAPER_FEE, { used: fillsLocally }),
  {
    name: 'paperFeeAsset',
    control: 'select',
    fallback: 'quote',
    initial: 'venue',
    used: fillsLocally,
    choices: () => PAPER_FEE_ASSETS,
  },
  numberField('maxOrdersPerMinute', ORDERS_PER_MINUTE, { used: trades }),
  valueLimit('maxOrderValue'),
  valueLimit('maxDailyValue'),
  { ...valueLimit('maxPriceDeviation'), initial: '10', check: readPriceDeviation },
  { name: 'onlyWhenOpen', control: 'checkbox', fallback: false, initial: true, used: trades },
  numberField('idDays', ID_DAYS, { used: trades }),
  symbolField('allowedSymbols', 'list', {
    used: trades,
    check: (value) => readList(value, 'allowedSymbols'),
    placeholder: () => text('common.all'),
  }),
  ...OPTION_FIELDS,
  { name: 'trace', control: 'checkbox', fallback: false },
];
