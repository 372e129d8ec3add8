/** Works on text, not on parsed JSON: a traced message may be cut short, malformed or inside a binary envelope. */

const HIDDEN = '[hidden]';
const AMOUNT = '[amount]';
const MAX_IDS = 500;
/** A shorter id would be found in every price. */
const SHORTEST_ID = 3;

/** `"name": value`, where the value is a text, a number or a flat list, whole or cut. */
export const JSON_FIELD = /"([\w.-]{1,64})"(\s*:\s*)("(?:[^"\\]|\\.)*"?|-?\d[\d.eE+-]*|\[[^[\]{}]*\]?(?![[{]))/g;
/** `name=value` in an address or a form. */
export const QUERY_FIELD = /(^|[?&\s])([\w.-]{1,64})=([^&\s"]*)/g;
export const BEARER = /\b(bearer|basic)(\s|%20|\+)+[\w.~+/=%-]{12,}|\beyJ[\w-]{8,}[\w.-]*/gi;

export const SECRET_NAME =
  /token$|secret|signature|passw|passphrase|api.?key|listenkey|authorization|assertion|verifier/i;
export const OWNER_NAME =
  /^(default|sub|external)?_?(account(group)?|client|user|owner|customer|entity)s?_?(id|key|code|number|name)?s?$|^uid$|^tradableon$|^email$|^iban$/i;
/** In a message about accounts or users, these name the owner too. */
export const PLAIN_OWNER_NAME = /^(id|(display|first|last|full)?_?name)$/i;
export const ABOUT_OWNERS = /accounts|\/users|\/clients|identi[tf]y|authtoken|authowner/i;
export const MONEY_NAME = /balance|equity|margin|collateral|cash(?!amount)|totalvalue|profit|pnl|buyingpower|funds/i;
/** In such a message every number is private, however short its name. */
export const ABOUT_HOLDINGS = /balance|holding|wallet|externallock|position(?!_?id|netting|effect|relation)/i;
export const PUBLIC_NUMBER_NAME = /^(id|status|code|uic|transactionid|subscriptionid|recvwindow|E|T|u)$|time(stamp)?$/i;
/** A refusal can quote what the account holds. */
export const SENTENCE_ON_FUNDS = /^"(?=.* ).*(balance|funds|margin|cash|holding|available)/i;
export const NUMBER = /-?\d[\d.eE+-]*/g;

function textsIn(value: string): string[] {
  return value.startsWith('[') || value.startsWith('"')
    ? [...value.matchAll(/"([^"]*)"|(\d+)/g)].map(([, text, digits]) => text ?? digits ?? '')
    : [value];
}

export function isAmount(value: string): boolean {
  return /^["[]*-?\d[\d.eE+\-",\s]*\]?$/.test(value);
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Takes secrets, account ids and balances out of wire traffic, by the names that venues give such fields. */
export class Masks {
  /** Each id that was seen under its name, to find it also in an address, a topic or a sentence. */
  private readonly ids = new Map<string, string>();

  /** `context` is what the text belongs to, such as the address that was asked. */
  learn(text: string, context = ''): void {
    const aboutOwners = ABOUT_OWNERS.test(context) || ABOUT_OWNERS.test(text);
    for (const [, name = '', , value = ''] of text.matchAll(JSON_FIELD)) {
      const plainText = aboutOwners && PLAIN_OWNER_NAME.test(name) && value.startsWith('"');
      if (OWNER_NAME.test(name) || plainText) for (const id of textsIn(value)) this.addId(id);
    }
    for (const [, , name = '', value = ''] of `${context} ${text}`.matchAll(QUERY_FIELD)) {
      if (OWNER_NAME.test(name)) this.addId(decoded(value));
    }
  }

  addId(id: string): void {
    if (id.length < SHORTEST_ID || id.length > 200 || this.ids.has(id) || this.ids.size >= MAX_IDS) return;
    const label = `[id ${new Set(this.ids.values()).size + 1}]`;
    const inQuery = new URLSearchParams({ id }).toString().slice('id='.length);
    const untagged = id.replace(/\[\w*\]$/, '');
    for (const spelling of [id, inQuery.replaceAll('+', '%20'), id.replaceAll('=', '%3D'), inQuery, untagged]) {
      if (spelling.length >= SHORTEST_ID && !this.ids.has(spelling)) this.ids.set(spelling, label);
    }
  }

  mask(text: string, context = ''): string {
    const aboutHoldings = ABOUT_HOLDINGS.test(context) || ABOUT_HOLDINGS.test(text);
    const maskJson = (field: string, name: string, colon: string, value: string): string => {
      const unknownOwner = OWNER_NAME.test(name) && !textsIn(value).every((id) => id === '' || this.ids.has(id));
      if (SECRET_NAME.test(name) || unknownOwner) return `"${name}"${colon}"${HIDDEN}"`;
      if (OWNER_NAME.test(name)) return field;
      const isPrivate = MONEY_NAME.test(name) || (aboutHoldings && !PUBLIC_NUMBER_NAME.test(name));
      if (SENTENCE_ON_FUNDS.test(value)) return `"${name}"${colon}${value.replace(/\S*\d[^\s"]*/g, AMOUNT)}`;
      return isPrivate && isAmount(value) ? `"${name}"${colon}${value.replace(NUMBER, AMOUNT)}` : field;
    };
    const maskQuery = (field: string, start: string, name: string): string =>
      SECRET_NAME.test(name) || name === 'code' ? `${start}${name}=${HIDDEN}` : field;
    return this.maskIds(text.replace(JSON_FIELD, maskJson).replace(QUERY_FIELD, maskQuery).replace(BEARER, HIDDEN));
  }

  private maskIds(text: string): string {
    const present = [...this.ids.keys()].filter((id) => text.includes(id)).sort((a, b) => b.length - a.length);
    if (present.length === 0) return text;
    const choices = present.map((id) => id.replace(/[^\w]/g, (char) => `\\u${hex(char)}`)).join('|');
    // Digits that are part of a longer number are no id.
    const pattern = new RegExp(`(?:(?<!\\d)|(?<=%\\w\\w)|(?!\\d))(?:${choices})(?:(?!\\d)|(?<!\\d))`, 'g');
    return text.replace(pattern, (id) => this.ids.get(id) ?? HIDDEN);
  }
}

function hex(char: string): string {
  return char.charCodeAt(0).toString(16).padStart(4, '0');
}
