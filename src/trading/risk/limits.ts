import { foldSymbol } from '../../market/symbols';
import type { Clock } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { readList, readNumber, readText } from '../../model/typed';
import type { VenueSession } from '../../model/venue';
import type { Ledger } from '../journal/ledger';
import { ORDERS_PER_MINUTE, readValueLimit } from './fields';
import type { Placement } from '../journal/records';
import { deny } from '../request/read';

const MINUTE_MS = 60_000;

function exceeded(limit: string, message: string): never {
  throw new TickwireError('denied', message, { limit });
}

/** The connection's own limits on what may be sent. */
export class Limits {
  private readonly perMinute: number;
  private readonly orderValue: Decimal | null;
  private readonly dailyValue: Decimal | null;
  private readonly allowed: string[];
  /** When the last minute's orders left, on the clock that never jumps. */
  private readonly sent: number[] = [];

  /** Throws `config` for a limit that cannot be read. */
  constructor(
    config: Readonly<Record<string, unknown>>,
    private readonly ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.perMinute = readNumber(config.maxOrdersPerMinute, 'maxOrdersPerMinute', ORDERS_PER_MINUTE);
    this.orderValue = readValueLimit(config.maxOrderValue, 'maxOrderValue');
    this.dailyValue = readValueLimit(config.maxDailyValue, 'maxDailyValue');
    this.allowed = readList(config.allowedSymbols, 'allowedSymbols');
    if (this.allowed.length === 0 && !Array.isArray(config.allowedSymbols) && readText(config.allowedSymbols, '')) {
      throw new TickwireError('config', 'allowedSymbols names no symbol. Leave it blank to allow all.');
    }
    for (const { time, outcome } of ledger.placements.values()) {
      const age = Math.max(0, clock.now() - time);
      if (age < MINUTE_MS && outcome !== 'denied') this.sent.push(clock.elapsed() - age);
    }
  }

  get needValue(): boolean {
    return this.orderValue !== null || this.dailyValue !== null;
  }

  async checkSymbol({ symbol }: Instrument, session: VenueSession): Promise<void> {
    if (this.allowed.length === 0 || this.allowed.some((text) => foldSymbol(text) === foldSymbol(symbol))) return;
    const meant = await Promise.allSettled(this.allowed.map((text) => session.resolve(text)));
    if (meant.some((result) => result.status === 'fulfilled' && result.value.symbol === symbol)) return;
    exceeded('allowedSymbols', `${symbol} is not in allowedSymbols (${this.allowed.slice(0, 20).join(', ')}).`);
  }

  /** `fields` are the native fields that could make the order worth more than it seems. */
  checkNative(fields: readonly string[]): void {
    if (this.needValue && fields.length > 0) {
      deny(`native.${fields[0]} could change what the order is worth, so it cannot be used under a value limit.`);
    }
  }

  /** `whole` is the value of the whole order, which for an amendment is more than it adds to the day. */
  check({ worth = '0', currency }: Placement, whole: Decimal | null): void {
    const unit = currency ? ` ${currency}` : '';
    if (this.orderValue !== null && big(whole ?? 0).gt(this.orderValue)) {
      exceeded('maxOrderValue', `The order is worth ${whole}${unit}, more than maxOrderValue (${this.orderValue}).`);
    }
    const spent = this.dailyValue === null ? null : this.ledger.spentToday(currency, this.clock.now());
    if (this.dailyValue !== null && big(worth).gt(0) && spent?.plus(worth).gt(this.dailyValue)) {
      const sums = `${decimal(spent)}${unit} was sent today (UTC), and this order adds ${worth}`;
      exceeded('maxDailyValue', `${sums}: more than maxDailyValue (${this.dailyValue}).`);
    }
    while (this.clock.elapsed() - (this.sent[0] ?? Infinity) >= MINUTE_MS) this.sent.shift();
    if (this.sent.length >= this.perMinute) {
      exceeded(
        'maxOrdersPerMinute',
        `maxOrdersPerMinute (${this.perMinute}) is used up. Check the flow for a loop, or raise it.`,
      );
    }
  }

  countSent(): void {
    this.sent.push(this.clock.elapsed());
  }
}
