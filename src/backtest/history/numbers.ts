/** Numbers as history files spell them. A file has one decimal mark, which its rows decide. */

export type DecimalMark = '.' | ',';

const PLAIN = /^-?\d+(\.\d+)?$/;
/** Currency signs, and the spaces and apostrophes that group digits or mark a cell as text. */
const DECORATION = /[\p{Sc}\s'’\uFFFD]/gu;
const GROUPED: Readonly<Record<DecimalMark, RegExp>> = {
  '.': /^([+-]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:e[+-]?\d+)?)([kmb]?)$/i,
  ',': /^([+-]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:e[+-]?\d+)?)([kmb]?)$/i,
};
const SUFFIXES: Readonly<Record<string, string>> = { '': '', k: 'e3', m: 'e6', b: 'e9' };

/** Whether a cell says that there is no value. */
export function isMissing(cell: string): boolean {
  return /^(|null|nan|none|undefined|#?n\/?a|[-–—])$/i.test(cell.trim());
}

/** NaN for anything but a number. */
export function readNumber(cell: string, mark: DecimalMark): number {
  if (mark === '.' && PLAIN.test(cell)) return Number(cell);
  const [, digits = '', suffix = ''] = GROUPED[mark].exec(cell.replace(DECORATION, '').replace('−', '-')) ?? [];
  if (digits === '') return NaN;
  const plain = mark === '.' ? digits.replaceAll(',', '') : digits.replaceAll('.', '').replace(',', '.');
  return Number(plain + SUFFIXES[suffix.toLowerCase()]);
}

/** What one cell says of the file's mark: `either` for `1,234`, and null where the mark does not matter. */
export function decimalMarkOf(cell: string): DecimalMark | 'either' | null {
  const withPoint = readNumber(cell, '.');
  const withComma = readNumber(cell, ',');
  if (Object.is(withPoint, withComma)) return null;
  if (Number.isNaN(withPoint)) return ',';
  return Number.isNaN(withComma) ? '.' : 'either';
}
