import { homedir } from 'node:os';
import { isObject, type JsonObject } from '../model/wire';
import type { Recording } from '../transport/recorder';
import { StandIns } from '../transport/stand-ins';
import { loadReplay } from '../venues/replays';
import { maskTraffic } from './masked-traffic';
import type { Rehearsal } from './types';

export const REPORT_KIND = 'tickwire-rehearsal';
export const REPORT_FORMAT = 1;
/** Fields of a rehearsal that can quote the venue. The others are Tickwire's own words. */
const SENTENCES = ['message'];

/** What a report needs of its connection. */
export interface ReportSource {
  venue: string;
  /** Versions and settings, with no credential. */
  describe(): JsonObject;
  /** What is private though the traffic may not name it. Asked at the end, since tokens are renewed. */
  privateValues(): { secrets: string[]; ids: string[] };
  /** The last guard, which also finds a secret whose end is cut off. */
  conceal(value: unknown): unknown;
  /** Stores it, prunes older ones, and resolves with the path. */
  write(text: string): Promise<string>;
}

function maskTexts(value: unknown, mask: (text: string, name: string) => string, name = ''): unknown {
  if (typeof value === 'string') return mask(value, name);
  if (Array.isArray(value)) return value.map((item) => maskTexts(item, mask, name));
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, maskTexts(item, mask, key)]));
}

/** A home folder is often named after its owner. */
function withoutHome(text: string): string {
  return homedir().length > 1 ? text.replaceAll(homedir(), '~') : text;
}

/** The file of one rehearsal. Traffic is recorded until `save` or `discard`. */
export class ReportFile {
  constructor(
    private readonly recording: Recording,
    private readonly source: ReportSource,
  ) {}

  /** Resolves with the file's path. Fails with `config` if it cannot be written. */
  async save(rehearsal: Rehearsal): Promise<string> {
    const { source } = this;
    const recorded = this.recording.stop();
    const standIns = new StandIns();
    const { secrets, ids } = source.privateValues();
    for (const secret of secrets) standIns.add(secret, 'secret');
    for (const id of ids) standIns.add(id, 'id');
    const traffic = await maskTraffic(recorded, standIns, (await loadReplay(source.venue))?.unpack);

    const mask = (text: string): string => standIns.maskSentence(withoutHome(text));
    const { symbol, orders, startedAt, finishedAt, ok, steps, guesses, cost } = rehearsal;
    const outcome = { symbol, orders, startedAt, finishedAt, ok, steps, guesses, cost };
    const report = {
      kind: REPORT_KIND,
      format: REPORT_FORMAT,
      venue: source.venue,
      ...(maskTexts(source.describe(), mask) as JsonObject),
      rehearsal: maskTexts(outcome, (text, name) => (SENTENCES.includes(name) ? mask(text) : text)),
      omitted: recorded.omitted,
      traffic,
    };
    return source.write(JSON.stringify(source.conceal(report), null, 1));
  }

  /** Does no harm after `save`. */
  discard(): void {
    this.recording.stop();
  }
}
