import {
  ABOUT_HOLDINGS,
  ABOUT_OWNERS,
  BEARER,
  decoded,
  isAmount,
  JSON_FIELD,
  MONEY_NAME,
  NUMBER,
  OWNER_NAME,
  PLAIN_OWNER_NAME,
  PUBLIC_NUMBER_NAME,
  QUERY_FIELD,
  SECRET_NAME,
  SENTENCE_ON_FUNDS,
} from './masks';
import { Spellings } from './spellings';

type Kind = 'secret' | 'id' | 'name';

const PERSON_NAME = /^(first|last|full|given|family|sur|nick|(account)?_?holder|advis[eo]r|trader)_?name$/i;
const CONTACT_NAME = /^(handledby|(broker|branch|advis[eo]r)_?code|phone(number)?|e?mail_?address|hin)$/i;
const PERSONAL_DETAIL =
  /^(street(_?name)?|address_?(line)?\d?|date_?of_?birth|birth_?da(te|y)|(tax|national|passport|mobile)_?(id|number)|mobile|ssn)$/i;
/** An account may be called "Trading" or "USD". */
const PROTOCOL_FIELD = /"(controller|topic|type|currency|asset)"\s*:\s*"$/i;
const EMAIL = /(?<![\w.+-])[\w.+-]{1,64}@[\w-]+(\.[\w-]+)*\.[a-z]{2,}/gi;
const IP_ADDRESS = /(?<![\d.])(?!127\.)\d{1,3}(\.\d{1,3}){3}(?!\.?\d)/g;
const EPOCH_TIME = /^1\d{12}(\d{3}){0,2}$/;
const STAND_IN_START = /\b(secret|id|name)-$/;
const TAG = /\[\w*\]$/;
const VALUE = /"((?:[^"\\]|\\.)*)("?)|-?\d[\d.eE+-]*/g;
const FIRST_NUMERIC_ID = 7_700_000_001;

/** Some servers write `+` or `é` as an escape. One spelling of each is easier to find. */
function unescaped(text: string): string {
  return text.replace(/\\(?:u([\da-f]{4})|(.))/gi, (escape, code?: string, char?: string) => {
    const plain = code ? String.fromCharCode(parseInt(code, 16)) : char;
    return plain && (code ? /[^"\\\p{Cc}]/u.test(plain) : plain === '/') ? plain : escape;
  });
}

const withoutBackslashes = (text: string): string => text.replace(/\\(["\\])/g, '$1');

/**
 * Masks traffic so that it can still be read by a mapper: JSON stays JSON, a number stays a number, and equal values
 * get the same stand-in. Let it `learn` all of the traffic before any is masked.
 */
export class StandIns {
  private readonly known = new Map<string, string>();
  private readonly amounts = new Map<number, number>();
  private readonly spellings = new Spellings();

  /** `context` is what the text belongs to, such as the address that was asked. */
  learn(text: string, context = ''): void {
    const plain = unescaped(text);
    const aboutOwners = ABOUT_OWNERS.test(context) || ABOUT_OWNERS.test(plain);
    for (const [, name = '', , value = ''] of plain.matchAll(JSON_FIELD)) {
      const kind = kindOfField(name, value, aboutOwners);
      if (kind) this.replaceValues(value, kind);
      // A refusal can quote a request, as JSON inside a text.
      else if (value.includes('\\"')) this.learn(withoutBackslashes(value.slice(1)), context);
    }
    for (const [, , name = '', value = ''] of `${context} ${plain}`.matchAll(QUERY_FIELD)) {
      const kind = name === 'code' ? 'secret' : kindOfField(name, value, false);
      if (kind) this.add(decoded(value), kind);
    }
  }

  /** Gives its stand-in. A tag such as `[Demo]` is kept, since it says whose money it is. */
  add(value: string, kind: Kind): string {
    const tag = kind === 'id' ? (TAG.exec(value)?.[0] ?? '') : '';
    const bare = value.slice(0, value.length - tag.length);
    if (bare === '') return value;
    return (this.known.get(bare) ?? this.register(bare, kind)) + tag;
  }

  mask(text: string, context = ''): string {
    const plain = unescaped(text);
    const aboutHoldings = ABOUT_HOLDINGS.test(context) || ABOUT_HOLDINGS.test(plain);
    const aboutOwners = ABOUT_OWNERS.test(context) || ABOUT_OWNERS.test(plain);
    const maskField = (field: string, name: string, colon: string, value: string): string => {
      const start = `"${name}"${colon}`;
      const kind = kindOfField(name, value, aboutOwners);
      if (kind) return start + this.replaceValues(value, kind);
      if (SENTENCE_ON_FUNDS.test(value)) return start + withoutAmounts(value);
      const isPrivate = MONEY_NAME.test(name) || (aboutHoldings && !PUBLIC_NUMBER_NAME.test(name));
      return isPrivate && isAmount(value) ? start + value.replace(NUMBER, (number) => this.amount(number)) : field;
    };
    const maskQuery = (field: string, start: string, name: string, value: string): string => {
      const kind = name === 'code' ? 'secret' : kindOfField(name, value, false);
      return kind ? `${start}${name}=${this.add(decoded(value), kind)}` : field;
    };
    return this.maskWords(plain.replace(JSON_FIELD, maskField).replace(QUERY_FIELD, maskQuery));
  }

  /** One of Tickwire's own, which may quote the venue or say what the account holds. */
  maskSentence(text: string): string {
    const masked = this.mask(text);
    return SENTENCE_ON_FUNDS.test(`"${masked}`) ? withoutAmounts(masked) : masked;
  }

  /** Replaces what is known, and what looks private, with no regard to fields. */
  maskWords(text: string): string {
    return this.spellings
      .replaceIn(text)
      .replace(BEARER, '[hidden]')
      .replace(EMAIL, '[email]')
      .replace(IP_ADDRESS, '[address]');
  }

  private register(value: string, kind: Kind): string {
    const serial = this.known.size;
    const standIn = /^\d+$/.test(value) ? String(FIRST_NUMERIC_ID + serial) : `${kind}-${serial + 1}`;
    this.known.set(value, standIn);
    if (kind !== 'name') {
      // A short id may equal the number of a stand-in.
      this.spellings.add(value, standIn, (before) => !/^\d{1,5}$/.test(value) || !STAND_IN_START.test(before));
      return standIn;
    }
    this.spellings.add(value, standIn, (before, after) => !PROTOCOL_FIELD.test(before) && !/^\w*"\s*:/.test(after));
    // A sentence may use the first name or the surname alone.
    for (const word of value.match(/\p{Lu}[\p{L}'-]{2,}/gu) ?? []) {
      this.spellings.add(word, standIn, (before, after) => before.endsWith(' ') || /^,? /.test(after));
    }
    return standIn;
  }

  private replaceValues(value: string, kind: Kind): string {
    return value.replace(VALUE, (number, quoted?: string, end?: string) => {
      if (quoted !== undefined) return `"${this.add(withoutBackslashes(quoted), kind)}${end}`;
      const standIn = this.add(number, kind);
      return /^\d+$/.test(standIn) ? standIn : `"${standIn}"`;
    });
  }

  /** Zero and the sign stay, since a mapper goes by them. */
  private amount(number: string): string {
    const size = Math.abs(Number(number));
    if (size === 0 || EPOCH_TIME.test(number)) return number;
    if (Number.isNaN(size)) return number.replace(/\d/g, '1');
    if (!this.amounts.has(size)) this.amounts.set(size, this.amounts.size + 1);
    return `${number.startsWith('-') ? '-' : ''}${this.amounts.get(size)}`;
  }
}

function withoutAmounts(sentence: string): string {
  return sentence.replace(/(?<![\w\\-])\d[\d.,]*/g, '[amount]');
}

function kindOfField(name: string, value: string, aboutOwners: boolean): Kind | null {
  if (SECRET_NAME.test(name)) return 'secret';
  const isOwners = OWNER_NAME.test(name) || (aboutOwners && PLAIN_OWNER_NAME.test(name) && value.startsWith('"'));
  if (PERSON_NAME.test(name) || (isOwners && /name$/i.test(name))) return 'name';
  return isOwners || CONTACT_NAME.test(name) || PERSONAL_DETAIL.test(name) ? 'id' : null;
}
