/** Finds known values in a text, however they are encoded there. */

const KEY_LENGTH = 3;
/** A shorter value is looked for only as a whole word. */
const DISTINCT_LENGTH = 8;
const SHORTEST_ENCODED = 5;

interface Spelling {
  /** In small letters. */
  text: string;
  replacement: string;
  fits(before: string, after: string): boolean;
}

/** Only ASCII, so that the length stays. */
const small = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** The part of its base64 that is the same whatever stands round it, at each of the three alignments. */
function inBase64(bytes: Buffer): string[] {
  return [0, 1, 2].flatMap((shift) => {
    const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString('base64');
    const core = encoded.slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3));
    return [core, encodeURIComponent(core), core.replaceAll('+', '-').replaceAll('/', '_')];
  });
}

function escaped(value: string): string[] {
  const inForm = new URLSearchParams({ value }).toString().slice('value='.length);
  const inAddress = inForm.replaceAll('+', '%20');
  const inJson = JSON.stringify(value).slice(1, -1);
  const inHtml = value.replaceAll('&', '&amp;').replaceAll("'", '&#39;');
  const inPath = value.replace(/[^\w!-/:-@]+/g, (chars) => Buffer.from(chars).toString('hex').replace(/../g, '%$&'));
  const twice = encodeURIComponent(inAddress);
  return [value, value.toUpperCase(), inForm, inAddress, twice, inPath, value.replaceAll('=', '%3D'), inJson, inHtml];
}

function boundsOf(value: string): Spelling['fits'] {
  const afterEscape = (before: string): boolean => /(%\w\w|\\[nrt])$/.test(before);
  if (/^\d+$/.test(value))
    return (before, after) => (afterEscape(before) || !/\d\.?$/.test(before)) && !/^\.?\d/.test(after);
  if (value.length >= DISTINCT_LENGTH) return () => true;
  return (before, after) => (afterEscape(before) || !/[a-z\d]$/i.test(before)) && !/^[a-z\d]/i.test(after);
}

export class Spellings {
  /** By their first letters, the longest first. */
  private readonly byStart = new Map<string, Spelling[]>();

  /** `allows` can narrow the places, by the text before and after. */
  add(value: string, replacement: string, allows: Spelling['fits'] = () => true): void {
    const bounds = boundsOf(value);
    const fits: Spelling['fits'] = (before, after) => bounds(before, after) && allows(before, after);
    for (const text of new Set(escaped(value).map(small))) this.index({ text, replacement, fits });
    const bytes = Buffer.from(value);
    if (bytes.length < SHORTEST_ENCODED) return;
    const hex = bytes.toString('hex');
    for (const text of new Set([hex, hex.replace(/../g, '%$&'), ...inBase64(bytes)].map(small))) {
      this.index({ text, replacement, fits: () => true });
    }
  }

  replaceIn(text: string): string {
    const searched = small(text);
    let result = '';
    let copied = 0;
    for (let at = 0; at < text.length; at++) {
      const found = this.byStart.get(searched.slice(at, at + KEY_LENGTH))?.find((spelling) => {
        const end = at + spelling.text.length;
        return (
          searched.startsWith(spelling.text, at) &&
          spelling.fits(text.slice(Math.max(0, at - 20), at), text.slice(end, end + 20))
        );
      });
      if (!found) continue;
      result += text.slice(copied, at) + found.replacement;
      copied = at + found.text.length;
      at = copied - 1;
    }
    return result + text.slice(copied);
  }

  private index(spelling: Spelling): void {
    if (spelling.text.length < KEY_LENGTH) return;
    const start = spelling.text.slice(0, KEY_LENGTH);
    const alike = [...(this.byStart.get(start) ?? []), spelling];
    this.byStart.set(
      start,
      alike.sort((a, b) => b.text.length - a.text.length),
    );
  }
}
