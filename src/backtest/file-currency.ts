/** A file names no currency, so its symbol and the paper balances have to tell it. */

const SHORTEST_BASE = 2;

function isMoney(asset: string): boolean {
  return asset.includes('USD') || Intl.supportedValuesOf('currency').includes(asset);
}

/** The first that is money, as in `BTC 0.5, USDT 10000`. Failing that, the first. */
export function cashAmong(assets: readonly string[]): string {
  return assets.find(isMoney) ?? assets[0] ?? 'CASH';
}

/** The asset that a pair's name ends with. */
export function quoteAmong(assets: readonly string[], foldedSymbol: string): string | undefined {
  return assets.find((asset) => foldedSymbol.endsWith(asset) && foldedSymbol.length - asset.length >= SHORTEST_BASE);
}
