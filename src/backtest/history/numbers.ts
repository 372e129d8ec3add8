/** Numbers as history files spell them. A file has one decimal mark, which its rows decide. */

export type DecimalMark = '.' | ',';

const ZERO = 48;
/** While the digits and the divisor both fit a double exactly, one division gives what `Number` would. */
const LONGEST_PLAIN = 22;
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

/** Nearly every cell is digits and perhaps a mark, which this reads several times faster. NaN for any other. */
export function readPlainNumber(cell: string, mark: DecimalMark): number {
  if (cell.length > LONGEST_PLAIN) return NaN;
  const markCode = mark.charCodeAt(0);
  let digits = 0;
  let count = 0;
  let divisor = 0;
  for (let at = 0; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      divisor *= 10;
      count++;
    } else if (code === markCode && divisor === 0) divisor = 1;
    else return NaN;
  }
  return count === 0 || digits > Number.MAX_SAFE_INTEGER ? NaN : digits / (divisor || 1);
}

/** NaN for anything but a number. */
export function readNumber(cell: string, mark: DecimalMark): number {
  const usual = readPlainNumber(cell, mark);
  if (!Number.isNaN(usual)) return usual;
  if (mark === '.' && /^\d+\.\d+$/.test(cell)) return Number(cell);
  const bare = cell
    .normalize('NFKC')
    .replace(DECORATION, '')
    .replace('−', '-')
    .replace(/Mio\.?$/, 'm')
    .replace(/Mrd\.?$/, 'b');
  const [, digits = '', suffix = ''] = GROUPED[mark].exec(bare) ?? [];
  if (digits === '') return NaN;
  const plain = mark === '.' ? digits.replaceAll(',', '') : digits.replaceAll('.', '').replace(',', '.');
  return Number(plain + SUFFIXES[suffix.toLowerCase()]);
}

/** For a first look, before the file's mark is known. */
export function readEitherNumber(cell: string): number {
  const withPoint = readNumber(cell, '.');
  return Number.isNaN(withPoint) ? readNumber(cell, ',') : withPoint;
}

/** What one cell says of the file's mark: `either` for `1,234`, and null where the mark does not matter. */
export function decimalMarkOf(cell: string): DecimalMark | 'either' | null {
  const withPoint = readNumber(cell, '.');
  const withComma = readNumber(cell, ',');
  if (Object.is(withPoint, withComma)) return null;
  if (Number.isNaN(withPoint)) return ',';
  return Number.isNaN(withComma) ? '.' : 'either';
}
