import { sleep, type Clock } from '../model/clock';
import { big, type Decimal } from '../model/decimal';
import { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Quote, SymbolMatch } from '../model/payloads';
import { deny } from '../trading/request/amounts';
import { readPriceDeviation } from '../trading/risk/fields';
import type { Connection } from './connection';
import { isDeclaredPlayMoney } from './overview';
import type { Wish } from './request';
import { sizeOrders, type Sizing } from './sizing';
import { amountIn } from './summary';
import type { RehearsalPreview, StepOutcome } from './types';
import type { Seen, VenuePart } from './venue-part';

const FIRST_LOOK_MS = 10;
const LONGEST_LOOK_MS = 500;
export const NEEDS_MAX_VALUE =
  'These orders may cost real money. Give maxValue: the most that one may be worth, in the currency of the symbol. Fees come on top.';

export type Verdict = [outcome: StepOutcome, message: string];

/** Resolves with whether it came true in time. */
export async function waitFor(clock: Clock, ms: number, isTrue: () => boolean, signal?: AbortSignal): Promise<boolean> {
  const end = clock.elapsed() + ms;
  for (let pause = FIRST_LOOK_MS; !isTrue(); pause = Math.min(2 * pause, LONGEST_LOOK_MS)) {
    if (clock.elapsed() >= end) return false;
    await sleep(clock, pause, signal);
  }
  return true;
}

/** What the steps of one rehearsal share: the request, the symbol, and what has been seen. */
export class Scene {
  readonly seen: Seen = {};

  /** `connection` reaches the account at the venue, whatever the flow's own Trading is. */
  constructor(
    readonly connection: Connection,
    readonly wish: Wish,
    readonly part: VenuePart,
    readonly clock: Clock,
    readonly signal: AbortSignal,
  ) {}

  get label(): string {
    return this.connection.settings.declaration.label;
  }

  waitFor(ms: number, isTrue: () => boolean): Promise<boolean> {
    return waitFor(this.clock, ms, isTrue, this.signal);
  }

  async instrument(): Promise<Instrument> {
    const symbol = this.seen.instrument?.symbol ?? this.wish.symbol;
    return (this.seen.instrument = await (symbol === '' ? this.example() : this.resolve(symbol)));
  }

  async quote(): Promise<Quote> {
    const { symbol } = await this.instrument();
    return (this.seen.quote = (await this.connection.query('quote', { symbol })) as Quote);
  }

  /** At the present price. */
  async sizing(deviation: Decimal | null = null): Promise<Sizing> {
    const quote = await this.quote();
    const instrument = await this.instrument();
    const { buyFeeInBase = false } = this.connection.settings.declaration;
    const lowestBid = this.part.lowestBid?.(instrument) ?? null;
    return sizeOrders({ instrument, quote, buyFeeInBase, lowestBid, maxValue: this.wish.maxValue, deviation });
  }

  async preview(): Promise<RehearsalPreview> {
    const { quantity, mostCost } = await this.sizing();
    const { symbol, currency } = await this.instrument();
    const needsMaxValue = !(await this.isPlayMoney());
    return { symbol, quantity: Number(quantity), mostCost: Number(mostCost), currency, needsMaxValue };
  }

  /** Why the request does not allow orders of that size; null if it does. */
  async objection({ quantity, worth, mostCost }: Sizing): Promise<string | null> {
    const { symbol, currency } = await this.instrument();
    const { maxValue } = this.wish;
    const smallest = `The smallest order of ${symbol} that can be sold again is ${quantity}, worth ${amountIn(worth, currency)}`;
    if (maxValue !== null) {
      return big(worth).gt(maxValue) ? `${smallest}: more than maxValue (${maxValue}).` : null;
    }
    return (await this.isPlayMoney()) ? null : `${NEEDS_MAX_VALUE} ${smallest}, so ${mostCost} would do.`;
  }

  /** The size for an order that is about to go out. */
  async allowedSizing(): Promise<Sizing> {
    const sizing = await this.sizing(readPriceDeviation(this.connection.settings.config.maxPriceDeviation));
    const objection = await this.objection(sizing);
    return objection === null ? sizing : deny(objection);
  }

  private async isPlayMoney(): Promise<boolean> {
    const { settings } = this.connection;
    if (isDeclaredPlayMoney(settings)) return true;
    if (settings.environment === 'custom' || !this.part.isPlayMoney) return false;
    return this.part.isPlayMoney(await this.accountId(), await this.instrument());
  }

  private async accountId(): Promise<string> {
    return (await this.connection.useSession(async ({ broker }) => broker.identify?.()))?.id ?? '';
  }

  private resolve(symbol: string): Promise<Instrument> {
    return this.connection.useSession((session) => session.resolve(symbol));
  }

  private async example(): Promise<Instrument> {
    const { exampleSymbol } = this.connection.settings.declaration;
    const symbol = this.part.exampleFor?.(await this.accountId()) ?? exampleSymbol;
    return this.resolve(symbol).catch(async (error: unknown) => {
      // Orders go only to a symbol that was named, or that the manual names.
      if (this.wish.orders || !(error instanceof TickwireError) || error.code !== 'config') throw error;
      const [match] = (await this.connection.query('search', { text: symbol.slice(0, 3) })) as SymbolMatch[];
      if (!match) throw error;
      return this.resolve(match.symbol);
    });
  }
}
