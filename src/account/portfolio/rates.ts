import type { Rates } from '../../model/instrument';
import { lookUp } from '../../model/wire';

/** Some exchanges quote in hundredths: London in pence, Johannesburg in cents, Tel Aviv in agorot. */
const HUNDREDTHS = { GBX: 'GBP', GBp: 'GBP', ZAC: 'ZAR', ZAc: 'ZAR', ILA: 'ILS' };

/** The currency that pairs are listed in: `GBP` for pence. */
export function mainUnitOf(asset: string): string {
  return lookUp(HUNDREDTHS, asset) ?? asset;
}

/** Converts into one currency, through a pair either way round, or through two. */
export class RateTable {
  /** For each asset, what one of it costs in each other asset. */
  private readonly prices = new Map<string, Map<string, number>>();
  private readonly aliases = new Map<string, string>();

  /** Where two venues list a pair, the first one's price is taken. */
  constructor(
    private readonly currency: string,
    sources: readonly Rates[],
  ) {
    for (const { pairs, aliases = {} } of sources) {
      for (const [alias, asset] of Object.entries(aliases)) this.aliases.set(alias, asset);
      for (const { base, quote, price } of pairs) {
        if (!(price > 0 && price < Infinity)) continue;
        this.link(base, quote, price);
        this.link(quote, base, 1 / price);
      }
    }
  }

  /** Null where no pair leads there. */
  rateOf(name: string): number | null {
    const asset = this.aliases.get(name) ?? mainUnitOf(name);
    const rate = this.between(asset, mainUnitOf(this.currency));
    const scaleOf = (unit: string): number => (mainUnitOf(unit) === unit ? 1 : 0.01);
    return rate === null ? null : (rate * scaleOf(name)) / scaleOf(this.currency);
  }

  private link(from: string, to: string, price: number): void {
    const links = this.prices.get(from) ?? new Map<string, number>();
    if (!links.has(to)) links.set(to, price);
    this.prices.set(from, links);
  }

  private between(from: string, to: string): number | null {
    if (from === to) return 1;
    const links = this.prices.get(from) ?? new Map<string, number>();
    const direct = links.get(to);
    if (direct !== undefined) return direct;
    // The asset with most pairs is the most traded, so its prices are the best.
    let best: { pairCount: number; rate: number } | undefined;
    for (const [step, price] of links) {
      const onward = this.prices.get(step);
      const onwardPrice = onward?.get(to);
      if (!onward || onwardPrice === undefined || onward.size <= (best?.pairCount ?? 0)) continue;
      best = { pairCount: onward.size, rate: price * onwardPrice };
    }
    return best?.rate ?? null;
  }
}
