import { readFileSync } from 'node:fs';
import { AccountFiles } from '../account-files';
import { hasEnded } from '../journal/bracket-record';
import { readJournal } from '../journal/journal-reader';
import { Ledger } from '../journal/ledger';
import type { TradingSettings } from '../settings';

/** The symbols of the live brackets in a journal that is not open. Of a damaged one, those before the damage. */
function liveBracketsIn(path: string): string[] {
  const ledger = new Ledger();
  try {
    if (!readFileSync(path).includes('"event":"bracket"')) return [];
    readJournal(path, (record) => (record.event === 'bracket' ? ledger.apply(record) : undefined));
  } catch {
    // Whoever opens the journal reports that.
  }
  return [...ledger.brackets.values()].filter((bracket) => !hasEnded(bracket)).map(({ symbol }) => symbol);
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
