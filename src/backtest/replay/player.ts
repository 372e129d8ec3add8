import type { RunClock } from '../clock';
import type { Bar } from '../history/types';
import type { Settling } from '../settling';
import type { CandlePath } from './candle-path';
import type { PlayedMarket } from './market';
import { toCandle, type Tape } from './tape';

/** Candles that no node listens to take no turn of the event loop, so one is taken after this many. */
const MOST_SILENT_STEPS = 500;

export interface Observer {
  candleClosed(symbol: string, bar: Bar): void;
  /** All candles that close at that time have. */
  timeClosed(time: number): void;
}

function waitsToOpen(tape: Tape): boolean {
  return !tape.opened && tape.givesPrices;
}

/** Plays all tapes in the order of time. A candle is released at its close, and the next waits for the flow. */
export class Player {
  constructor(
    private readonly market: PlayedMarket,
    private readonly path: CandlePath,
    private readonly clock: RunClock,
    private readonly settling: Settling,
    private readonly observer: Observer,
  ) {}

  async play(): Promise<void> {
    const { market, path, clock, settling } = this;
    for (let silentSteps = 0; ; silentSteps++) {
      const opening = this.nextOpening();
      const closeTime = this.nextCloseTime();
      if (closeTime === Infinity) return;

      // At one instant, what closes comes first: its signals trade at the opens.
      if (opening?.bar && opening.bar.time < closeTime) {
        const { bar, played } = opening;
        if (!clock.skipTo(bar.time)) await settling.passTimeUntil(bar.time);
        opening.opened = true;
        played.price = bar.open;
        clock.priceMoved();
        if (path.matters(played)) await path.open(played, bar);
        continue;
      }

      const closing = market.tapes.filter(({ bar }) => bar?.end === closeTime);
      const walking = closing.filter(({ givesPrices, played }) => givesPrices && path.matters(played));
      const timeEach = (closeTime - clock.now()) / walking.length;
      for (const { played, bar } of walking) await path.walk(played, bar as Bar, timeEach);
      if (!clock.skipTo(closeTime - 1)) await settling.passTimeUntil(closeTime - 1);
      clock.moveTo(closeTime);
      clock.priceMoved(true);
      for (const { played, bar } of walking) path.close(played, bar as Bar);
      const heard = this.release(closing, closeTime);
      if (heard || clock.nextDue <= closeTime || silentSteps >= MOST_SILENT_STEPS) {
        silentSteps = 0;
        await settling.settled();
      }
      for (const tape of closing) if (!tape.next()) await tape.load();
    }
  }

  private nextOpening(): Tape | undefined {
    let first: Tape | undefined;
    for (const tape of this.market.tapes) {
      if (tape.bar && waitsToOpen(tape) && tape.bar.time < (first?.bar?.time ?? Infinity)) first = tape;
    }
    return first;
  }

  private nextCloseTime(): number {
    let time = Infinity;
    for (const { bar } of this.market.tapes) if (bar && bar.end < time) time = bar.end;
    return time;
  }

  /** True if any node listens. All prices are set before the first message, which may lead to a query of another. */
  private release(closing: readonly Tape[], time: number): boolean {
    for (const { played, bar, givesPrices } of closing) {
      if (!givesPrices || !bar) continue;
      played.price = bar.close;
      this.observer.candleClosed(played.instrument.symbol, bar);
    }
    this.observer.timeClosed(time);
    let heard = false;
    for (const { played, interval, bar, givesPrices } of closing) {
      const candleSink = played.candleSinks.get(interval);
      const closeSink = givesPrices ? played.closeSink : undefined;
      candleSink?.publish(toCandle(played.instrument.symbol, interval, bar as Bar), null);
      closeSink?.publish(played.quote(time), null);
      heard ||= candleSink !== undefined || closeSink !== undefined;
    }
    return heard;
  }
}
