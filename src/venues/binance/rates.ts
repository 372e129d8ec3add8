import type { Clock } from '../../model/clock';
import type { Instrument, PairPrice, Rates } from '../../model/instrument';
import { asNumber, asObjects } from '../../model/wire';
import type { Api } from './api';
import type { Instruments } from './instruments';

const PRICES_FRESH_MS = 2000;
/** The list is megabytes. While the prices say which pairs trade, it is needed only for their names. */
const NAMES_FRESH_MS = 24 * 3_600_000;
const STATUSES_FRESH_MS = 3_600_000;

/** Coins in Simple Earn show as balances such as LDBTC and LDSHIB2, while LDO is a coin of its own. */
function earnAliases(assets: readonly string[], listed: readonly Instrument[]): Record<string, string> {
  const coins = new Set(listed.flatMap(({ base, currency }) => [base, currency]));
  const aliases: Record<string, string> = {};
  for (const asset of assets.filter((name) => name.startsWith('LD') && !coins.has(name))) {
    const rest = asset.slice('LD'.length);
    const coin = [rest, rest.replace(/\d$/, '')].find((name) => coins.has(name));
    if (coin) aliases[asset] = coin;
  }
  return aliases;
}

/** The last price of every pair that trades, from one call. */
export class PairRates {
  private latest: { at: number; prices: Promise<Map<unknown, number>> } | undefined;

  constructor(
    private readonly api: Api,
    private readonly instruments: Instruments,
    private readonly clock: Clock,
  ) {}

  async rates(assets: readonly string[]): Promise<Rates> {
    const listed = await this.instruments.all(this.api.takes('symbolStatus') ? NAMES_FRESH_MS : STATUSES_FRESH_MS);
    const prices = await this.prices();
    const pricesTellStatus = this.api.takes('symbolStatus');
    const pairs: PairPrice[] = [];
    for (const { symbol, base, currency, untradable } of listed) {
      const price = prices.get(symbol) ?? 0;
      // A delisted pair keeps its last price for years.
      const trades = pricesTellStatus || untradable === null;
      if (trades && price > 0 && base && currency) pairs.push({ base, quote: currency, price });
    }
    return { pairs, aliases: earnAliases(assets, listed) };
  }

  private prices(): Promise<Map<unknown, number>> {
    const now = this.clock.elapsed();
    if (!this.latest || now - this.latest.at >= PRICES_FRESH_MS) this.latest = { at: now, prices: this.fetchPrices() };
    return this.latest.prices;
  }

  private async fetchPrices(): Promise<Map<unknown, number>> {
    const newerParams = { symbolStatus: 'TRADING' };
    const rows = await this.api.call({ method: 'ticker.price', newerParams, weight: 4, size: 'large' });
    return new Map(asObjects(rows, 'the prices').map(({ symbol, price }) => [symbol, asNumber(price, 'price')]));
  }
}
