import { hoursOf } from '../../market/hours';
import { foldSymbol } from '../../market/symbols';
import type { OrderTerms } from '../../model/broker';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { readFlag, readList, readNumber, readText } from '../../model/typed';
import type { VenueSession } from '../../model/venue';
import { deny } from '../request/amounts';
import { cappedAt } from '../request/delayed';
import type { OrderRequest } from '../request/read';
import { reduces } from '../request/size';
import type { MarketPrice } from '../request/valuation';
import { ID_DAYS, ORDERS_PER_MINUTE, readPriceDeviation, readValueLimit } from './fields';

export function exceeded(limit: string, message: string): never {
  throw new TickwireError('denied', message, { limit });
}

const unitOf = (currency: string | undefined): string => (currency ? ` ${currency}` : '');

const minuteOf = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** The connection's own limits on what may be sent. It keeps no count. */
export class Limits {
  readonly perMinute: number;
  private readonly orderValue: Decimal | null;
  private readonly dailyValue: Decimal | null;
  private readonly priceDeviation: Decimal | null;
  private readonly allowed: string[];
  private readonly onlyWhenOpen: boolean;

  /** Throws `config` for a limit that cannot be read. */
  constructor(config: Readonly<Record<string, unknown>>) {
    this.perMinute = readNumber(config.maxOrdersPerMinute, 'maxOrdersPerMinute', ORDERS_PER_MINUTE);
    this.orderValue = readValueLimit(config.maxOrderValue, 'maxOrderValue');
    this.dailyValue = readValueLimit(config.maxDailyValue, 'maxDailyValue');
    this.priceDeviation = readPriceDeviation(config.maxPriceDeviation);
    this.onlyWhenOpen = readFlag(config.onlyWhenOpen, 'onlyWhenOpen');
    this.allowed = readList(config.allowedSymbols, 'allowedSymbols');
    if (this.allowed.length === 0 && !Array.isArray(config.allowedSymbols) && readText(config.allowedSymbols, '')) {
      throw new TickwireError('config', 'allowedSymbols names no symbol. Leave it blank to allow all.');
    }
    // The journal uses it, but like a limit it must stop orders if it cannot be read.
    readNumber(config.idDays, 'idDays', ID_DAYS);
  }

  get needValue(): boolean {
    return this.orderValue !== null || this.dailyValue !== null;
  }

  get checksPrices(): boolean {
    return this.priceDeviation !== null;
  }

  async allowsSymbol({ symbol }: Instrument, session: VenueSession): Promise<boolean> {
    if (this.allowed.length === 0 || this.allowed.some((text) => foldSymbol(text) === foldSymbol(symbol))) return true;
    const meant = await Promise.allSettled(this.allowed.map((text) => session.resolve(text)));
    return meant.some((result) => result.status === 'fulfilled' && result.value.symbol === symbol);
  }

  async checkSymbol(instrument: Instrument, session: VenueSession): Promise<void> {
    if (await this.allowsSymbol(instrument, session)) return;
    const allowed = this.allowed.slice(0, 20).join(', ');
    exceeded('allowedSymbols', `${instrument.symbol} is not in allowedSymbols (${allowed}).`);
  }

  /** A market order would wait for the opening, and trade at whatever price that brings. One that only reduces passes. */
  async checkHours(request: OrderRequest, instrument: Instrument, session: VenueSession): Promise<void> {
    if (!this.onlyWhenOpen || request.type !== 'market' || reduces(request)) return;
    const { open, opensAt } = await hoursOf(session, instrument);
    if (open !== false) return;
    const opening = opensAt === null ? 'its next opening is not known' : `opens at ${minuteOf(opensAt)}`;
    const advice =
      'Send it then, use a limit order, or turn onlyWhenOpen off in the connection. An order with reduceOnly passes.';
    const message = `The market of ${instrument.symbol} is closed, and ${opening}. ${advice}`;
    throw new TickwireError('denied', message, { limit: 'onlyWhenOpen', opensAt });
  }

  /** The terms of an order that `allowDelayed` has let through. Its value limits must hold wherever the price is by now. */
  onDelayedPrice(terms: OrderTerms, { reduceOnly }: OrderRequest, valuedAt: Decimal): OrderTerms {
    return { ...(this.needValue && !reduceOnly ? cappedAt(terms, valuedAt) : terms), onDelayedPrice: true };
  }

  /** `fields` are the native fields that could make the order worth more than it seems. */
  checkNative(fields: readonly string[]): void {
    if (this.needValue && fields.length > 0) {
      deny(`native.${fields[0]} could change what the order is worth, so it cannot be used under a value limit.`);
    }
  }

  /** A stop-limit trades once the market is at its stop, so its price is held against that. */
  checkPrice({ side, price, stopPrice, instrument }: OrderTerms, market: MarketPrice | null): void {
    if (this.priceDeviation === null || price === null) return;
    const reference = stopPrice ?? market?.roughly;
    if (!reference) {
      const advice = 'To trade with no quotes, leave maxPriceDeviation blank.';
      exceeded('maxPriceDeviation', `There is no price of ${instrument.symbol} to check the limit against. ${advice}`);
    }
    const beyond = side === 'buy' ? big(price).minus(reference) : big(reference).minus(price);
    const percent = beyond.div(reference).times(100);
    if (percent.lte(this.priceDeviation)) return;
    const distance = `${decimal(percent.round(2))}% ${side === 'buy' ? 'above' : 'below'}`;
    const what = `${stopPrice ? 'its stopPrice' : 'the market'} (${reference})`;
    exceeded(
      'maxPriceDeviation',
      `The price ${price} is ${distance} ${what}: more than maxPriceDeviation (${this.priceDeviation}%).`,
    );
  }

  checkOrderValue(worth: Decimal | null, currency: string | undefined): void {
    if (this.orderValue === null || big(worth ?? 0).lte(this.orderValue)) return;
    exceeded(
      'maxOrderValue',
      `The order is worth ${worth}${unitOf(currency)}, more than maxOrderValue (${this.orderValue}).`,
    );
  }

  checkDailyValue(added: Decimal, currency: string | undefined, spentToday: () => Big): void {
    if (this.dailyValue === null || big(added).lte(0)) return;
    const spent = spentToday();
    if (spent.plus(added).lte(this.dailyValue)) return;
    const sums = `${decimal(spent)}${unitOf(currency)} was sent today (UTC), and this order adds ${added}`;
    exceeded('maxDailyValue', `${sums}: more than maxDailyValue (${this.dailyValue}).`);
  }
}
