import { readFileSync } from 'node:fs';
import type { Notify } from '../model/venue';
import { AccountFiles } from './account-files';
import { hasEnded, type BracketState } from './journal/bracket-record';
import { parseLine } from './journal/journal-reader';
import { isOldBracketLine } from './journal/old-bracket';
import { isRecord } from './journal/records';
import { isTrading, type TradingSettings } from './settings';

const BRACKET_LINE = /^\{"event":"(bracket|reset)".*/gm;

/** What every format says of a bracket. */
export type StoredBracket = Pick<BracketState, 'id' | 'symbol' | 'status' | 'heldBy' | 'entryRef'>;

/** The live brackets in a journal that is not open. Damage elsewhere in it does not hide them. */
export function liveBracketsIn(path: string): StoredBracket[] {
  const live = new Map<string, StoredBracket>();
  for (const [line] of textOf(path).matchAll(BRACKET_LINE)) {
    const record = parseLine(line);
    if (!isRecord(record) && !isOldBracketLine(record)) continue;
    if (record.event === 'reset') live.clear();
    if (record.event !== 'bracket') continue;
    if (hasEnded(record.bracket)) live.delete(record.bracket.id);
    else live.set(record.bracket.id, record.bracket);
  }
  return [...live.values()];
}

export function symbolsOf(brackets: readonly StoredBracket[]): string[] {
  return [...new Set(brackets.map(({ symbol }) => symbol))];
}

export function restsAtVenue({ heldBy, entryRef }: StoredBracket): boolean {
  return heldBy === 'venue' && entryRef === undefined;
}

function textOf(path: string): string {
  try {
    const bytes = readFileSync(path);
    return bytes.includes('"event":"bracket"') ? bytes.toString() : '';
  } catch {
    return '';
  }
}

function journalsOf(settings: TradingSettings): string[] {
  const files = new AccountFiles(settings);
  return [files.journal, ...files.siblingJournals()];
}

/** Whether the connection must open its account although no node asks for it. */
export function hasStoredBrackets(settings: TradingSettings): boolean {
  return (
    isTrading(settings) && !settings.volatile && journalsOf(settings).some((path) => liveBracketsIn(path).length > 0)
  );
}

/** Warns if the real account has brackets that this connection, as it is set now, does not keep. `isSeenTo` excepts some. */
export function warnOfNeglectedBrackets(
  settings: TradingSettings,
  notify: Notify,
  isSeenTo: (id: string) => boolean = () => false,
): void {
  if (settings.trading === 'venue' || settings.volatile) return;
  const brackets = journalsOf({ ...settings, trading: 'venue' })
    .flatMap(liveBracketsIn)
    .filter(({ id }) => !isSeenTo(id));
  if (brackets.length === 0) return;
  const symbols = symbolsOf(brackets).join(', ');
  const allRest = brackets.every(restsAtVenue);
  const consequence = allRest
    ? 'Their exits rest at the venue and still work.'
    : 'Tickwire watches, places and moves none of their exits until it is venue again.';
  const message = `Trading is set to ${settings.trading}, and the account has open brackets on ${symbols}. ${consequence}`;
  notify(allRest ? 'notice' : 'unprotected', message);
}
