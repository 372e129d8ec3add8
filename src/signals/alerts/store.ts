import { within, type Clock, type Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import { OptionalStateFile } from '../../model/state-file';
import {
  asArray,
  asBoolean,
  asNumber,
  asObject,
  asObjects,
  asString,
  optional,
  type JsonObject,
} from '../../model/wire';
import type { LevelState } from './level';
import { PriceWindow, type Point } from './price-window';

const FORMAT = 1;
/** Spares an SD card when many symbols re-arm together. */
const SAVE_EVERY_MS = 1000;
/** A disk that hangs must not hold back an alert. */
const LONGEST_WAIT_MS = 1000;

export interface CandleStart {
  interval: string;
  time: number;
  revisedAt?: number;
}

export interface SymbolState {
  symbol: string;
  /** Epoch ms of the last alert. */
  firedAt: number | null;
  level?: LevelState;
  prices?: PriceWindow;
  silent?: boolean;
  /** The latest candle that was judged. */
  candle?: CandleStart;
  /** The next value is the first on a new scale, as after a split. */
  isRescaled?: boolean;
}

function readPoints(value: unknown): Point[] {
  return asArray(value, 'prices').map((point) => {
    const [time, price] = asArray(point, 'a price');
    return [asNumber(time, 'time'), asNumber(price, 'price')];
  });
}

function readState(saved: JsonObject, windowMs: number): SymbolState {
  const level = optional(asObject, saved.level, 'level');
  const prices = optional(asArray, saved.prices, 'prices');
  const candle = optional(asObject, saved.candle, 'candle');
  const side = level?.side === 'up' || level?.side === 'down' ? level.side : null;
  return {
    symbol: asString(saved.symbol, 'symbol'),
    firedAt: optional(asNumber, saved.firedAt, 'firedAt'),
    level: level ? { level: asNumber(level.level, 'level'), armed: asBoolean(level.armed, 'armed'), side } : undefined,
    prices: prices ? new PriceWindow(windowMs, [readPoints(prices[0]), readPoints(prices[1])]) : undefined,
    silent: optional(asBoolean, saved.silent, 'silent') ?? undefined,
    candle: candle
      ? {
          interval: asString(candle.interval, 'interval'),
          time: asNumber(candle.time, 'time'),
          revisedAt: optional(asNumber, candle.revisedAt, 'revisedAt') ?? undefined,
        }
      : undefined,
  };
}

/** An alert's memory on disk. Trouble with the file is reported and never stops the alerts. */
export class AlertStore {
  private cancelPause: Release | undefined;
  private unsaved = false;
  private writing: Promise<void> = Promise.resolve();
  private nextWrite: Promise<void> | undefined;
  private closed = false;
  private readonly file: OptionalStateFile;

  constructor(
    path: string,
    private readonly rule: string,
    private readonly states: Map<string, SymbolState>,
    private readonly clock: Clock,
    onError: (error: TickwireError) => void,
  ) {
    this.file = new OptionalStateFile({ path, format: FORMAT, clock }, 'alerts can repeat after a restart', onError);
  }

  /** What was saved under another rule is not taken up. */
  load(windowMs: number): void {
    const saved = this.file.load(({ rule, symbols }) =>
      rule === this.rule ? asObjects(symbols, 'symbols').map((item) => readState(item, windowMs)) : [],
    );
    for (const state of saved ?? []) this.states.set(state.symbol, state);
  }

  save(): void {
    this.unsaved = this.cancelPause !== undefined;
    if (this.unsaved) return;
    void this.write();
    this.cancelPause = this.clock.after(SAVE_EVERY_MS, () => {
      this.cancelPause = undefined;
      if (this.unsaved) this.save();
    });
  }

  /** Resolves when the present state is on the disk, or has taken too long. Calls that come together share a write. */
  saveNow(): Promise<void> {
    this.nextWrite ??= this.writing.then(() => {
      this.nextWrite = undefined;
      // By then the node that replaces this one may have saved something newer.
      if (!this.closed) this.writing = this.write();
      return this.writing;
    });
    return within(this.clock, LONGEST_WAIT_MS, this.nextWrite, () => new Error('late')).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.cancelPause?.();
    await this.write();
    await this.file.close();
  }

  private write(): Promise<void> {
    return this.file.save({ rule: this.rule, symbols: [...this.states.values()] });
  }
}
