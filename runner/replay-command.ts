import { parseArgs } from 'node:util';
import { TickwireError } from '../src/model/errors';
import { replayReport, type Replay, type ReplayedEntry } from '../src/rehearsal/replay';
import { printable } from './printable';

const SHOWN_VALUES = 3;
const SHOWN_LENGTH = 300;

const HELP = `Usage: tickwire replay <file> [--problems] [--json]

Plays the traffic in a rehearsal's file through Tickwire's mappers, and prints
what each frame and reply became. It uses no network and no credentials.

  --problems   Print only what was not understood
  --json       Print everything, uncut, as JSON
  -h, --help   Print this

Exit code: 0 if all was understood, 1 if something was not, 2 if the file or
the arguments cannot be used.`;

function linesOf({ index, where, outcome, became, reason }: ReplayedEntry): string[] {
  const values = became.slice(0, SHOWN_VALUES).map(({ kind, value }) => `${kind} ${JSON.stringify(value)}`);
  if (became.length > SHOWN_VALUES) values.push(`and ${became.length - SHOWN_VALUES} more`);
  if (reason !== null) values.unshift(`${outcome === 'skipped' ? outcome : outcome.toUpperCase()}: ${reason}`);
  return [`#${index} ${where}`, ...(values.length > 0 ? values : ['no rows']).map((value) => `    ${value}`)];
}

function summaryOf({ venue, entries, notUnderstood, omitted }: Replay): string {
  const count = (wanted: ReplayedEntry['outcome']): number =>
    entries.filter(({ outcome }) => outcome === wanted).length;
  const places = notUnderstood.length > 0 ? ` (${notUnderstood.map(({ index }) => `#${index}`).join(', ')})` : '';
  const lack = omitted > 0 ? ` The recording had no room for ${omitted} more.` : '';
  const counts = `${count('understood')} understood, ${count('skipped')} skipped`;
  return `${venue}: ${counts}, ${notUnderstood.length} not understood${places}.${lack}`;
}

const shortened = (line: string): string => (line.length > SHOWN_LENGTH ? `${line.slice(0, SHOWN_LENGTH)}…` : line);

/** Resolves with the exit code. */
export async function replayCommand(args: string[], print: (text: string) => void): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { problems: { type: 'boolean' }, json: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } },
  });
  if (values.help) {
    print(HELP);
    return 0;
  }
  const [file, ...others] = positionals;
  if (file === undefined || others.length > 0) throw new TickwireError('config', `Name one file.\n\n${HELP}`);

  const replay = await replayReport(file);
  const entries = values.problems ? replay.notUnderstood : replay.entries;
  if (values.json) print(JSON.stringify({ ...replay, entries }, null, 1));
  else print([...entries.flatMap(linesOf).map(shortened), summaryOf(replay)].map(printable).join('\n'));
  return replay.notUnderstood.length > 0 ? 1 : 0;
}
