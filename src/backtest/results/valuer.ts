import type { PaperState } from '../../trading/paper/state';
import type { PlayedSymbol } from '../replay/tape';

/** What one unit of an asset is worth now. */
type Rate = () => number;

interface Stake {
  units: number;
  rate: Rate;
}

/** Before its first candle, a symbol is worth its first open: what is held from the start has not gained by appearing. */
function priceOf({ price, prices }: PlayedSymbol): number {
  return price ?? prices?.bar?.open ?? 0;
}

/** Values a paper account in one currency, at the prices of the symbols that are played. */
export class Valuer {
  /** Assets that no played symbol gives a price. */
  readonly unpriced = new Set<string>();
  private holdings: Stake[] = [];
  private valued: PaperState | undefined;

  constructor(
    readonly currency: string,
    private readonly symbols: ReadonlyMap<string, PlayedSymbol>,
  ) {}

  /** Cheap enough for every candle: the account is read again only when it has changed. */
  value(state: PaperState): number {
    if (state !== this.valued) this.holdings = this.holdingsOf(state);
    this.valued = state;
    let total = 0;
    for (const { units, rate } of this.holdings) total += units * rate();
    return total;
  }

  convert(amount: number, asset: string): number {
    return amount * (this.rateOf(asset)?.() ?? 0);
  }

  /** A position was paid for in full, so it counts with its whole value. */
  private holdingsOf({ balances, positions }: PaperState): Stake[] {
    const holdings: Stake[] = [];
    const hold = (units: number, asset: string, price: Rate = () => 1): void => {
      const rate = this.rateOf(asset);
      if (units === 0) return;
      if (rate) holdings.push({ units, rate: () => price() * rate() });
      else this.unpriced.add(asset);
    };
    for (const { asset, total } of balances) hold(Number(total), asset);
    for (const { symbol, quantity, multiplier, currency } of positions) {
      const played = this.symbols.get(symbol) as PlayedSymbol;
      hold(Number(quantity) * Number(multiplier), currency, () => priceOf(played));
    }
    return holdings;
  }

  /** Through one pair, or two. */
  private rateOf(asset: string, pairsLeft = 2): Rate | undefined {
    if (asset === this.currency) return () => 1;
    if (pairsLeft === 0) return undefined;
    const direct = pairsLeft > 1 ? this.rateOf(asset, 1) : undefined;
    if (direct) return direct;
    for (const played of this.symbols.values()) {
      const { base, currency } = played.instrument;
      if (base === null || currency === null || (base !== asset && currency !== asset)) continue;
      const other = this.rateOf(base === asset ? currency : base, pairsLeft - 1);
      if (other) return base === asset ? () => other() * priceOf(played) : () => other() / priceOf(played);
    }
    return undefined;
  }
}
