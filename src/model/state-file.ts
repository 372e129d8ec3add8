import { existsSync, readFileSync } from 'node:fs';
import { every, type Clock, type Release } from './clock';
import { messageOf, TickwireError } from './errors';
import { appendToFile, replaceFile, sizeOf } from './files';
import { asObjects, isObject, type JsonObject } from './wire';

/** How soon a file is written again that was deleted, or that the disk refused. */
export const MEND_EVERY_MS = 30_000;

/** A file is written whole again when its changes are this many times as long as the state before them. */
const CHANGES_PER_STATE = 4;

export interface StateFileOptions {
  path: string;
  format: number;
  /** With none, the owner calls `mend` itself. */
  clock?: Clock;
  /** What to do about a damaged file, as a sentence. */
  remedy?: string;
  /** Its owner uses `saveChange`, so lines of changes may follow the state. */
  hasChanges?: boolean;
}

/** Checks each field with the readers of `wire.ts`. Whatever it throws means that the file is damaged. */
export type StateReader<T> = (saved: JsonObject, changes: JsonObject[]) => T;

/** What this process knows of one path. */
interface Content {
  /** The newest state, and the one that the file was last known to have. */
  text?: string;
  onDisk?: string;
  /** The changes that the next write adds to a file of `size` bytes. Undefined if it must replace the file. */
  additions?: string[];
  size?: number;
  /** How much more text changes may add. */
  room?: number;
  /** The last write in line. */
  done: Promise<void>;
  /** That write has not begun, so it will take `text` as it is by then. */
  waiting: boolean;
  /** Writes that have not ended. */
  writes: number;
  users: number;
}

/** By path: a redeployed node must see what the one before it saved a moment ago, or could not save. */
const contents = new Map<string, Content>();

/** A line of changes counts whole or not at all. A power cut can only tear the last, which nobody was told was saved. */
function parseWithChanges(text: string): [saved: unknown, changes: JsonObject[]] {
  const [first = '', ...lines] = text.split('\n');
  // An editor may have spread the state over several lines.
  if (!first.trimEnd().endsWith('}')) return [JSON.parse(text.trim()), []];
  const isTorn = (line: string): boolean => line.includes('\0') || !text.endsWith('\n');
  const written = lines.filter((line) => line.trim() !== '');
  const whole = isTorn(written.at(-1) ?? '') ? written.slice(0, -1) : written;
  return [JSON.parse(first.trim()), whole.flatMap((line) => asObjects(JSON.parse(line), 'changes'))];
}

/** A JSON file that is replaced whole. Until `close`, it is written again if it is deleted or a save has failed. */
export class StateFile {
  readonly path: string;
  private readonly content: Content;
  private stopMending: Release | undefined;
  private closed = false;

  constructor(private readonly options: StateFileOptions) {
    this.path = options.path;
    this.content = contents.get(this.path) ?? { done: Promise.resolve(), waiting: false, writes: 0, users: 0 };
    this.content.users++;
    contents.set(this.path, this.content);
  }

  /** The newest state is not on the disk yet. */
  get unsaved(): boolean {
    const { text, onDisk, writes } = this.content;
    return writes > 0 || text !== onDisk;
  }

  /** Null if nothing is stored. A damaged or newer file is a `config` error, and is left as it is until a `save`. */
  load<T>(read: StateReader<T>): T | null {
    const { content, unsaved } = this;
    const text = (unsaved ? undefined : this.readText()) ?? content.text;
    // The file may end in a torn line, to which nothing can be added.
    content.room = 0;
    if (text === undefined) return null;
    // A file that fails its check is forgotten, so that it does not come back when it is moved away.
    if (!unsaved) content.text = content.onDisk = undefined;
    const state = this.parse(text, read);
    if (!unsaved) content.text = content.onDisk = text;
    this.keepMending();
    return state;
  }

  /** Resolves when this state, or a later one, is on the disk. Saves that come together share one write. */
  save(state: object): Promise<void> {
    const text = `${JSON.stringify({ format: this.options.format, ...state })}\n`;
    Object.assign(this.content, { text, additions: undefined, room: text.length * CHANGES_PER_STATE });
    this.keepMending();
    return this.write();
  }

  /** As `save`, for a large state of which little has changed. `whole` gives the state with that change in it. */
  saveChange(change: object, whole: () => object): Promise<void> {
    const { content } = this;
    const json = JSON.stringify(change);
    content.room = (content.room ?? 0) - json.length;
    if (content.room < 0) return this.save(whole());
    content.text += `[${json}]\n`;
    content.additions?.push(json);
    return this.write();
  }

  /** Never rejects. What still cannot be written passes to the next user of the path in this process. */
  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.stopMending?.();
    await this.content.done.catch(() => undefined);
    await this.mend();
    if (--this.content.users === 0 && !this.unsaved) contents.delete(this.path);
  }

  /** Writes the state again if its file is gone or behind. It costs one look at the folder, and never rejects. */
  async mend(): Promise<void> {
    const { content } = this;
    if (content.text !== undefined && !existsSync(this.path)) content.onDisk = undefined;
    if (this.unsaved) await this.write().catch(() => undefined);
  }

  private keepMending(): void {
    const { clock } = this.options;
    if (clock && !this.closed) this.stopMending ??= every(clock, MEND_EVERY_MS, () => void this.mend(), true);
  }

  private write(): Promise<void> {
    const { content } = this;
    if (content.waiting) return content.done;
    content.waiting = true;
    content.writes++;
    const replace = async (): Promise<void> => {
      content.waiting = false;
      const { text = '', additions = [], size } = content;
      content.additions = [];
      const adds = additions.length > 0 && sizeOf(this.path) === size;
      const written = adds ? `[${additions.join()}]\n` : text;
      content.size = undefined;
      await (adds ? appendToFile : replaceFile)(this.path, written).finally(() => content.writes--);
      content.size = (adds ? (size ?? 0) : 0) + Buffer.byteLength(written);
      content.onDisk = text;
    };
    return (content.done = content.done.then(replace, replace));
  }

  private readText(): string | undefined {
    try {
      return readFileSync(this.path, 'utf8');
    } catch (error) {
      if (isObject(error) && error.code === 'ENOENT') return undefined;
      throw new TickwireError('config', `Cannot read ${this.path}: ${messageOf(error)}`);
    }
  }

  private parse<T>(text: string, read: StateReader<T>): T {
    const { path, format, hasChanges, remedy = 'Restore it, or move it away to start afresh.' } = this.options;
    let problem = `is damaged. ${remedy}`;
    try {
      const [saved, changes] = hasChanges ? parseWithChanges(text) : [JSON.parse(text.trim()) as unknown, []];
      if (isObject(saved) && typeof saved.format === 'number') {
        if (saved.format <= format) return read(saved, changes);
        problem = 'was written by a newer Tickwire. Upgrade, or move the file away.';
      }
    } catch {
      // Its words are left out, since a syntax error quotes the text, which may hold a token.
    }
    throw new TickwireError('config', `${path} ${problem}`);
  }
}

/** For state that its node can work without: trouble with the file is reported once, and nothing fails. */
export class OptionalStateFile extends StateFile {
  private unreadable = false;
  private failing = false;

  /** `consequence` ends a sentence that starts "Until then". */
  constructor(
    options: StateFileOptions,
    private readonly consequence: string,
    private readonly onError: (error: TickwireError) => void,
  ) {
    super(options);
  }

  override load<T>(read: StateReader<T>): T | null {
    try {
      return super.load(read);
    } catch (error) {
      this.unreadable = true;
      this.report(messageOf(error));
      return null;
    }
  }

  /** A file that could not be read is not overwritten. Saving starts once it has been moved away. */
  override async save(state: object): Promise<void> {
    this.unreadable &&= existsSync(this.path);
    if (this.unreadable) return;
    try {
      await super.save(state);
      this.failing = false;
    } catch (error) {
      if (!this.failing) this.report(`${this.path} cannot be saved (${messageOf(error)}). Check the disk.`);
      this.failing = true;
    }
  }

  private report(cause: string): void {
    this.onError(new TickwireError('config', `${cause} Until then ${this.consequence}.`));
  }
}
