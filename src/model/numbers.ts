/** Numbers as people type them. The editor uses this too, so it needs nothing of Node. */
import { big, decimal, type Decimal } from './decimal';
import { TickwireError } from './errors';

/** The two meanings of `70,000` or `70.000`, each spelled so that it has only one. */
export interface TwoReadings {
  /** The mark separates thousands: `70000`. */
  grouped: string;
  /** The mark starts the decimals: `70`. */
  fraction: string;
}

export interface NumberReading {
  /** Null for `70,000`, which is refused. `70.000` is 70. */
  value: Decimal | null;
  /** Null where the text can mean only one thing. */
  readings: TwoReadings | null;
}

const PLAIN = /^(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})(e[+-]?\d{1,2})?$/i;
/** A `Decimal` as it stands, with no second reading. Most amounts are, and need none of the work below. */
const CANONICAL = /^(0|[1-9]\d{0,29})(\.(\d?|\d{3,29})[1-9])?$/;
const ONE_GROUP = /^[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPS = /^(?<whole>[1-9]\d{0,2}(?<mark>[,. '])\d{3}(\k<mark>\d{3}){0,8})((?<point>[.,])(?<decimals>\d{0,30}))?$/;
/** In India, only the last group has three digits: `12,34,567`. */
const LAKHS = /^(?<whole>[1-9]\d?(?<mark>,)(\d\d,){1,12}\d{3})((?<point>\.)(?<decimals>\d{0,30}))?$/;
const FULL_WIDTH_OFFSET = 0xfee0;

/** Spreadsheets, word processors and East Asian keyboards have their own spaces, signs and digits. */
function toAscii(text: string): string {
  return text
    .replace(/[\uFEFF\u200B\u200E\u200F\u2060]/g, '')
    .trim()
    .replace(/[\uFF0B-\uFF19]/g, (char) => String.fromCharCode(char.charCodeAt(0) - FULL_WIDTH_OFFSET))
    .replace(/[\u00A0\u2007\u2009\u202F]/g, ' ')
    .replace(/[\u2019\u02BC]/g, "'")
    .replace(/^[\u2212\u2013]/, '-');
}

function withoutGrouping(digits: string): string | null {
  if (PLAIN.test(digits)) return digits.replace(',', '.');
  const parts = (GROUPS.exec(digits) ?? LAKHS.exec(digits))?.groups;
  if (!parts?.whole || parts.mark === parts.point) return null;
  return `${parts.whole.replace(/\D/g, '')}.${parts.decimals ?? ''}`;
}

/** `12.345` would raise the same doubt again; `12.3450` does not. */
function spellPlainly(value: Decimal): string {
  return ONE_GROUP.test(value.replace('-', '')) ? `${value}0` : value;
}

/** How text is read as a number; null if it is none. */
export function interpretNumber(text: string): NumberReading | null {
  if (CANONICAL.test(text)) return { value: text, readings: null };
  const [, sign, digits = '', thousands] = /^([+-]?)(.*?)( ?k)?$/is.exec(toAscii(text.slice(0, 200))) ?? [];
  const plain = text.length > 200 ? null : withoutGrouping(digits);
  if (plain === null) return null;
  const magnitude = big(plain).times(thousands ? 1000 : 1);
  const value = decimal(sign === '-' ? magnitude.neg() : magnitude);
  if (!ONE_GROUP.test(digits)) return { value, readings: null };
  const readings = { grouped: decimal(big(value).times(1000)), fraction: spellPlainly(value) };
  return { value: digits.includes(',') ? null : value, readings };
}

export function describeReadings(text: string, { grouped, fraction }: TwoReadings): string {
  const mark = /[,\uFF0C]/.test(text) ? 'comma' : 'point';
  return `write ${grouped} if the ${mark} separates thousands, or ${fraction} if it starts the decimals`;
}

/** Only text has a spelling: a number from a program means what it is. */
function spellingOf(typed: unknown): string {
  if (typeof typed === 'string') return typed;
  // The digits are ASCII in every encoding, so dropping the rest decodes UTF-16 and a byte-order mark alike.
  const bytes = typed instanceof Uint8Array ? typed.slice(0, 400).filter((byte) => byte > 0 && byte < 128) : [];
  return String.fromCharCode(...bytes);
}

/** True for text such as `70.000`, which is read as 70 but is 70,000 in much of the world. */
export function couldBeGrouped(typed: unknown): boolean {
  if (typeof typed !== 'string' && !(typed instanceof Uint8Array)) return false;
  const reading = interpretNumber(spellingOf(typed));
  return reading !== null && reading.value !== null && reading.readings !== null;
}

/** For a price or level. Throws `config` if the market is nearer, by ratio, to the reading that was not taken. */
export function refuseIfGrouped(typed: unknown, name: string, market: number): void {
  const text = spellingOf(typed).trim();
  const readings = interpretNumber(text)?.readings;
  if (!readings) return;
  const midway = Math.sqrt(Number(readings.grouped) * Number(readings.fraction));
  if (!(Math.abs(market) > midway)) return;
  const doubt = `${name} "${text}" is ambiguous with the market at ${Number(market.toPrecision(9))}`;
  throw new TickwireError('config', `${doubt}: ${describeReadings(text, readings)}.`, { typed: text, ...readings });
}
