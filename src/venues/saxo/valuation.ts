import type { Equity, Instrument, PairPrice, Rates, Valuation } from '../../model/instrument';
import { asNumber, asString } from '../../model/wire';
import type { Directory, Listing } from './directory';
import { keyText, type InstrumentKey, type SaxoInstrument } from './instruments';
import { worthOf } from './market-mappers';
import type { Portfolio } from './portfolio';
import { LIST_GROUPS, UICS_PER_LIST } from './prices';
import type { Rest } from './rest';
import { rowsOf } from './wire';

/** Saxo quotes nearly every currency against one of these. */
const HUBS = ['USD', 'EUR'];

/** What a portfolio needs of Saxo: the account's total, the prices of its positions, and exchange rates. */
export class SaxoValuation implements Required<Valuation> {
  constructor(
    private readonly rest: Rest,
    private readonly directory: Directory,
    private readonly portfolio: Portfolio,
  ) {}

  async equity(): Promise<Equity> {
    const { Currency, TotalValue, CashBalance } = await this.portfolio.balanceRow();
    return {
      currency: asString(Currency, 'Currency'),
      total: asNumber(TotalValue, 'TotalValue'),
      cash: asNumber(CashBalance, 'CashBalance'),
    };
  }

  prices(instruments: readonly Instrument[]): Promise<Map<string, number>> {
    return this.pricesOf(instruments as SaxoInstrument[]);
  }

  async rates(assets: readonly string[]): Promise<Rates> {
    const named = new Set(assets);
    const isOfUse = (currency: string): boolean => named.has(currency) || HUBS.includes(currency);
    const links = ({ symbol }: Listing): boolean => {
      const currencies = [symbol.slice(0, 3), symbol.slice(3)];
      return currencies.every(isOfUse) && currencies.some((currency) => named.has(currency));
    };
    const prices = await this.pricesOf((await this.directory.currencyPairs()).filter(links));
    const pairs = [...prices].map(([symbol, price]): PairPrice => ({
      base: symbol.slice(0, 3),
      quote: symbol.slice(3),
      price,
    }));
    return { pairs };
  }

  private async pricesOf(wanted: readonly (InstrumentKey & { symbol: string })[]): Promise<Map<string, number>> {
    const symbols = new Map(wanted.map((one) => [keyText(one), one.symbol]));
    const prices = new Map<string, number>();
    for (const AssetType of new Set(wanted.map(({ assetType }) => assetType))) {
      const uics = [...new Set(wanted.filter(({ assetType }) => assetType === AssetType).map(({ uic }) => uic))];
      while (uics.length > 0) {
        const query = { Uics: uics.splice(0, UICS_PER_LIST).join(), AssetType, FieldGroups: LIST_GROUPS.join() };
        for (const row of rowsOf(await this.rest.get('/trade/v1/infoprices/list', query))) {
          const symbol = symbols.get(keyText({ uic: asNumber(row.Uic, 'Uic'), assetType: AssetType }));
          const price = worthOf(row);
          if (symbol && price !== null) prices.set(symbol, price);
        }
      }
    }
    return prices;
  }
}
