import type { Clock, Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { statePath } from '../../model/files';
import type { Candle } from '../../model/payloads';
import type { CandleQuery, Notify } from '../../model/venue';
import { intervalMs } from '../options';
import { KEPT_CANDLES, Series, toCandle } from './series';

/** Rare, to spare an SD card. It is what a power cut can lose. */
const SAVE_EVERY_MS = 5 * 60_000;

/** The history of a venue that has none: the candles that this connection has built. */
export class CandleStore {
  private readonly series = new Map<string, Promise<Series>>();
  private saving: Promise<void> = Promise.resolve();
  private cancelSave: Release | undefined;
  private closed = false;

  /** With no folder, they are kept in memory only. */
  constructor(
    private readonly folder: string | null,
    private readonly clock: Clock,
    private readonly notify: Notify,
  ) {}

  open(symbol: string, interval: string): Promise<Series> {
    const name = `${symbol}-${interval}.jsonl`;
    const opened = this.series.get(name) ?? this.load(name);
    this.series.set(name, opened);
    return opened;
  }

  /** Call it after each change of a series. */
  saveLater(): void {
    if (this.folder === null || this.closed) return;
    this.cancelSave ??= this.clock.after(SAVE_EVERY_MS, () => void this.save());
  }

  async query(symbol: string, { interval, limit, from, to = Infinity }: CandleQuery): Promise<Candle[]> {
    const { bars } = await this.open(symbol, interval);
    const length = intervalMs(interval);
    const oldest = bars[0]?.time ?? 0;
    if (from !== undefined && bars.length === KEPT_CANDLES && from <= oldest - length) {
      const start = new Date(oldest).toISOString();
      const message = `Only the last ${KEPT_CANDLES} candles of ${symbol} are kept. Ask from ${start} or later.`;
      throw new TickwireError('config', message, { limit: KEPT_CANDLES, from: oldest });
    }
    const inRange = bars.filter(({ time }) => time >= (from ?? 0) && time <= to);
    const chosen = from === undefined ? inRange.slice(-limit) : inRange.slice(0, limit);
    const isClosed = (time: number): boolean => time !== bars.at(-1)?.time || time + length <= this.clock.now();
    return chosen.map((bar) => toCandle(symbol, interval, bar, isClosed(bar.time)));
  }

  close(): Promise<void> {
    this.closed = true;
    return this.save();
  }

  private async load(name: string): Promise<Series> {
    const path = this.folder === null ? null : statePath(this.folder, name);
    const series = new Series(path, (message) => this.notify('notice', message));
    await series.load();
    return series;
  }

  private save(): Promise<void> {
    this.cancelSave?.();
    this.cancelSave = undefined;
    this.saving = this.saving.then(async () => {
      for (const series of this.series.values()) await (await series).save();
    });
    return this.saving;
  }
}
