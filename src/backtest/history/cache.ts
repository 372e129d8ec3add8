import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, TickwireError } from '../../model/errors';

const FORMAT = 1;
/** The name of a file of candles starts with their interval. */
const CANDLE_FILE = /^(\d[a-z\d-]+)-[a-f\d]{8}\.json$/i;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Readable, safe on every file system, and different for texts that differ only in marks or letter case. */
function fileName(text: string): string {
  return `${text.replace(/[^a-z\d-]+/gi, '_').slice(0, 60)}-${digest(text).slice(0, 8)}`;
}

/**
 * What was fetched from one source, as JSON files. They are not synced to the disk, since all can be fetched again:
 * each has a checksum, and one that fails it counts as absent.
 */
export class HistoryCache {
  private readonly folder: string;

  constructor(
    cacheDir: string,
    source: string,
    private readonly warn: (warning: string) => void,
  ) {
    this.folder = join(cacheDir, fileName(source));
  }

  /** The checksum vouches that it is what `write` was given under this name. */
  async read<T>(symbol: string, name: string): Promise<T | null> {
    try {
      const text = await readFile(this.pathOf(symbol, name), 'utf8');
      const start = text.indexOf('\n') + 1;
      const content = text.slice(start, -1);
      return text.slice(0, start) === this.opening(name, content) ? (JSON.parse(content) as T) : null;
    } catch {
      return null;
    }
  }

  /** A failure costs only a later fetch, so it is a warning. */
  async write(symbol: string, name: string, value: object): Promise<void> {
    const path = this.pathOf(symbol, name);
    const draft = `${path}.${randomUUID()}.tmp`;
    const content = JSON.stringify(value);
    try {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      await writeFile(draft, `${this.opening(name, content)}${content}}`, { mode: 0o600 });
      await rename(draft, path);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => undefined);
      const [cause] = messageOf(error).split(',');
      this.warn(`The candles could not be cached in ${this.folder} (${cause}), so the next run fetches them again.`);
    }
  }

  /** The names that a symbol's candles were written under, in the order of writing. */
  async candleFiles(symbol: string): Promise<string[]> {
    const files = await readdir(join(this.folder, fileName(symbol))).catch(() => []);
    const names = files.flatMap((file) => CANDLE_FILE.exec(file)?.[1] ?? []);
    const dated = async (name: string): Promise<{ name: string; time: number }> => {
      const facts = await stat(this.pathOf(symbol, name)).catch(() => null);
      return { name, time: facts?.mtimeMs ?? Infinity };
    };
    return (await Promise.all(names.map(dated))).sort((a, b) => a.time - b.time).map(({ name }) => name);
  }

  /** Fails if one stays, since it would be read again. `last` goes after them, so that a crash leaves it to tell. */
  async dropCandles(symbol: string, last: string): Promise<void> {
    try {
      for (const name of [...(await this.candleFiles(symbol)), last])
        await rm(this.pathOf(symbol, name), { force: true });
    } catch (error) {
      const problem = `The cached candles of ${symbol} are out of date, and cannot be deleted (${messageOf(error)}).`;
      throw new TickwireError('config', `${problem} Delete ${this.folder}.`);
    }
  }

  private opening(name: string, content: string): string {
    return `{"format":${FORMAT},"checksum":"${digest(name + content)}","content":\n`;
  }

  private pathOf(symbol: string, name: string): string {
    return join(this.folder, fileName(symbol), `${fileName(name)}.json`);
  }
}
