import { within, type Clock } from '../../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import type { Candle, Hours } from '../../model/payloads';
import { asObject, type JsonObject } from '../../model/wire';
import { freshOrOld } from '../instrument-cache';
import { HORIZONS } from './declaration';
import { keyText, type InstrumentKey } from './instruments';
import { delayOf, isInRegularHours } from './market-mappers';
import type { Rest } from './rest';
import { hoursAt, lastCloseIn, readSchedule, type Schedule } from './schedule';

/** A schedule spans about four days. */
const FRESH_MS = 86_400_000;
const RETRY_MS = 60_000;
const PRICE_WAIT_MS = 1500;
/** A candle's last update comes a little after its end. */
const LAST_UPDATE_MS = 3000;
const MONTH_MINUTES = 43_200;

interface Entry {
  /** Null if none could ever be read. */
  schedule: Promise<Schedule | null>;
  /** On the `elapsed` clock. */
  freshUntil: number;
  failure?: TickwireError;
}

/** What a price says of its market. */
interface Present {
  open: boolean;
  delayed: boolean;
}

function nominalEnd({ time, interval }: Candle): number {
  const minutes = HORIZONS[interval] ?? 1;
  if (minutes < MONTH_MINUTES) return time + minutes * 60_000;
  const start = new Date(time);
  return start.setUTCMonth(start.getUTCMonth() + minutes / MONTH_MINUTES);
}

function presentIn(price: JsonObject): Present | null {
  const open = isInRegularHours(price);
  return open === null ? null : { open, delayed: delayOf(price) > 0 };
}

/** Each instrument's trading schedule, fetched when it is first needed and then daily. */
export class Schedules {
  private readonly entries = new Map<string, Entry>();
  /** Whether each instrument's price showed an open market when it was last asked for. */
  private readonly wasOpen = new Map<string, boolean>();

  constructor(
    private readonly rest: Pick<Rest, 'get' | 'time'>,
    private readonly clock: Clock,
  ) {}

  /** No schedule foresees a halt, so the price has a say too. A delayed one only casts doubt on the schedule. */
  async hours(instrument: InstrumentKey): Promise<Hours> {
    const key = keyText(instrument);
    const [planned, present] = await Promise.all([this.planned(this.entry(instrument)), this.present(instrument)]);
    if (!present) return planned ?? this.unknown(key);
    const hasTurned = this.wasOpen.get(key) === !present.open;
    this.wasOpen.set(key, present.open);
    const isDoubted = hasTurned && planned?.open !== present.open;
    const hours = isDoubted ? await this.planned(this.fetch(instrument)) : planned;
    if (!hours) return { open: present.open, opensAt: null, closesAt: null };
    const isHalted = hours.open && !present.open && !present.delayed;
    return isHalted ? { ...hours, open: false, opensAt: null } : hours;
  }

  async candleEndsIn(instrument: InstrumentKey, candle: Candle): Promise<number | null> {
    const schedule = await this.entry(instrument, true).schedule;
    const end = schedule && lastCloseIn(schedule, { start: candle.time, end: nominalEnd(candle) });
    if (end === null) return null;
    return end + (candle.delayedMinutes ?? 0) * 60_000 + LAST_UPDATE_MS - this.rest.time.nowOrOurs();
  }

  private async planned(entry: Entry): Promise<Hours | null> {
    const schedule = await entry.schedule;
    return schedule && hoursAt(schedule, this.rest.time.nowOrOurs());
  }

  private present({ uic: Uic, assetType: AssetType }: InstrumentKey): Promise<Present | null> {
    const price = this.rest.get('/trade/v1/infoprices', { Uic, AssetType, FieldGroups: 'Quote' });
    return within(this.clock, PRICE_WAIT_MS, price, () => new Error('late'))
      .then((reply) => presentIn(asObject(reply, 'the price')))
      .catch(() => null);
  }

  /** A Saxo that cannot be asked is a failure. One that answers, and has nothing to tell, is not. */
  private unknown(key: string): Hours {
    const { failure } = this.entries.get(key) ?? {};
    if (failure?.code !== 'offline' && failure?.code !== 'auth') return { open: null, opensAt: null, closesAt: null };
    this.entries.delete(key);
    throw new TickwireError(failure.code, `The trading hours cannot be read. ${messageOf(failure)}`, failure.cause);
  }

  private entry(instrument: InstrumentKey, background = false): Entry {
    const entry = this.entries.get(keyText(instrument));
    return entry && this.clock.elapsed() < entry.freshUntil ? entry : this.fetch(instrument, background);
  }

  /** The old schedule serves while the new one is late or cannot be had. */
  private fetch(instrument: InstrumentKey, background = false): Entry {
    const { clock, rest } = this;
    const key = keyText(instrument);
    const old = this.entries.get(key)?.schedule;
    const path = `/ref/v1/instruments/tradingschedule/${instrument.uic}/${encodeURIComponent(instrument.assetType)}`;
    const read = async (): Promise<Schedule | null> => {
      try {
        const schedule = readSchedule(await rest.get(path, undefined, background));
        const lasts = Math.min(FRESH_MS, schedule.end - rest.time.nowOrOurs());
        entry.freshUntil = clock.elapsed() + (lasts > 0 ? lasts : RETRY_MS);
        entry.schedule = Promise.resolve(schedule);
        return schedule;
      } catch (error) {
        entry.failure = toTickwireError(error);
        entry.freshUntil = clock.elapsed() + RETRY_MS;
        return (await old) ?? null;
      }
    };
    const entry: Entry = { schedule: Promise.resolve(null), freshUntil: Infinity };
    const reading = read();
    entry.schedule = old?.then((held) => (held ? freshOrOld(clock, reading, held) : reading)) ?? reading;
    this.entries.set(key, entry);
    return entry;
  }
}
