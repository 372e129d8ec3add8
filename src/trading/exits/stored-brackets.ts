import { readFileSync } from 'node:fs';
import { AccountFiles } from '../account-files';
import { hasEnded } from '../journal/bracket-record';
import { isRecord, type JournalRecord } from '../journal/records';
import type { TradingSettings } from '../settings';

const BRACKET_LINE = /^\{"event":"(bracket|reset)".*/gm;

/** The symbols of the live brackets in a journal that is not open. Damage elsewhere in it does not hide them. */
function liveBracketsIn(path: string): string[] {
  const live = new Map<string, string>();
  for (const [line] of textOf(path).matchAll(BRACKET_LINE)) {
    const record = parseLine(line);
    if (record?.event === 'reset') live.clear();
    if (record?.event !== 'bracket') continue;
    if (hasEnded(record.bracket)) live.delete(record.bracket.id);
    else live.set(record.bracket.id, record.bracket.symbol);
  }
  return [...live.values()];
}

function textOf(path: string): string {
  try {
    const bytes = readFileSync(path);
    return bytes.includes('"event":"bracket"') ? bytes.toString() : '';
  } catch {
    return '';
  }
}

function parseLine(line: string): JournalRecord | undefined {
  try {
    const record: unknown = JSON.parse(line);
    return isRecord(record) ? record : undefined;
  } catch {
    return undefined;
  }
}

function journalsOf(settings: TradingSettings): string[] {
  const files = new AccountFiles(settings);
  return [files.journal, ...files.siblingJournals()];
}

/** Whether the connection must open its account although no node asks for it. */
export function hasStoredBrackets(settings: TradingSettings): boolean {
  const trades = settings.trading === 'paper' || settings.trading === 'venue';
  return trades && !settings.volatile && journalsOf(settings).some((path) => liveBracketsIn(path).length > 0);
}

/** A warning if the real account has brackets that this connection, as it is set now, does not keep. Else null. */
export function neglectedBrackets(settings: TradingSettings): string | null {
  if (settings.trading === 'venue' || settings.volatile) return null;
  const symbols = new Set(journalsOf({ ...settings, trading: 'venue' }).flatMap(liveBracketsIn));
  if (symbols.size === 0) return null;
  const consequence =
    'What rests at the venue still works, but Tickwire watches and moves nothing until it is venue again.';
  return `Trading is set to ${settings.trading}, and the account has open brackets on ${[...symbols].join(', ')}. ${consequence}`;
}
