/** The words in a time: zones, months in other languages, and hours like `01-PM`. */
import { Zone } from './zone';

/** Letters that mean one offset in market data. `CST` and `IST` each mean several, so they are not here. */
const ZONE_LETTERS = new Map(
  Object.entries({
    ...{ EST: '-5', EDT: '-4', CDT: '-5', MST: '-7', MDT: '-6', PST: '-8', PDT: '-7', ET: 'America/New_York' },
    ...{ BST: '+1', CET: '+1', CEST: '+2', MEZ: '+1', MESZ: '+2', EET: '+2', EEST: '+3', MSK: '+3' },
    ...{ HKT: '+8', SGT: '+8', JST: '+9', KST: '+9', AEST: '+10', AEDT: '+11' },
  }),
);
const ZONE_AT_END = /(?:\s+|\s*\[)([A-Z]\w+(?:\/[\w+-]+){1,2}|(?![AP]M|UTC|GMT)[A-Z]{2,4}|Japan|Hongkong)\]?$/;
const HOUR_ALONE = /([\sT]\d\d?)[-\s]?([ap]m)$/i;
const MOST_ZONES = 100;
const LANGUAGES = ['en', 'de', 'es', 'pt', 'fr', 'it', 'nl', 'pl', 'sv', 'tr'];
const ENGLISH_MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const zones = new Map<string, Zone | null>();
let foreignMonths: Map<string, number> | undefined;

/** Null if there is no such zone. */
export function zoneNamed(name: string): Zone | null {
  if (!zones.has(name)) {
    if (zones.size >= MOST_ZONES) zones.clear();
    // `Intl` takes some letters too, but for other zones than a trader means.
    const known = ZONE_LETTERS.get(name) ?? (/^[A-Z]+$/.test(name) ? null : name);
    try {
      zones.set(name, known === null ? null : new Zone(known));
    } catch {
      zones.set(name, null);
    }
  }
  return zones.get(name) ?? null;
}

/** A time in the usual spelling, and the name of the zone that followed it. */
export function splitWords(text: string): { plain: string; zoneName: string | undefined } {
  const zone = text.length < 100 ? ZONE_AT_END.exec(text) : null;
  return { plain: text.slice(0, zone?.index).replace(HOUR_ALONE, '$1:00 $2'), zoneName: zone?.[1] };
}

function listForeignMonths(): Map<string, number> {
  const months = new Map<string, number>();
  for (const language of LANGUAGES) {
    for (const length of ['short', 'long'] as const) {
      const format = new Intl.DateTimeFormat(language, { month: length, timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        months.set(
          format
            .format(Date.UTC(2000, month - 1))
            .replace('.', '')
            .toLowerCase(),
          month,
        );
      }
    }
  }
  return months;
}

/** From 1 to 12, or 0 for another word. */
export function monthNamed(name = ''): number {
  const word = name.toLowerCase();
  return ENGLISH_MONTHS.indexOf(word.slice(0, 3)) + 1 || ((foreignMonths ??= listForeignMonths()).get(word) ?? 0);
}
