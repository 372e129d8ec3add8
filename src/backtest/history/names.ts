/** What the columns of history files are called. */

export const PRICES = ['open', 'high', 'low', 'close'] as const;
export type Price = (typeof PRICES)[number];

/** `<OPEN>`, `Open (USD)` and `payload.open` all give `open`, and `Último` gives `ultimo`. */
export function fold(name: string): string {
  const bare = name.normalize('NFKD').toLowerCase().trim();
  return bare.replace(/^payload\.|\(.*\)|\[.*\]|\P{L}/gu, '');
}

const words = (...lines: string[]): string[] => lines.join(' ').split(' ').map(fold);

/** The best first. `Adj Close` is no close: it is on another scale than the other prices. */
const NAMES = {
  date: words('date day tradeDate dtyyyymmdd datum fecha data tarih tanggal дата 日期 日付 날짜'),
  openTime: words('openTime timeOpen startTime timePeriodStart'),
  time: words('time timestamp datetime unix gmtTime localTime zeit czas hora heure время t'),
  closeTime: words('closeTime timeClose endTime timePeriodEnd'),
  open: words(
    'open openPrice priceOpen o Eröffnung Eröffn Erster Ouverture Ouv Apertura Abertura Otwarcie',
    'Açılış Pembukaan Откр 开盘 開盤 始値 시가',
  ),
  high: words(
    'high highPrice priceHigh h Hoch Haut PlusHaut Máximo Máxima Massimo Najwyższy Hoog Högst Max',
    'Yüksek Tertinggi Макс 高 最高 高値 고가',
  ),
  low: words(
    'low lowPrice priceLow l Tief Bas PlusBas Mínimo Mínima Najniższy Laag Lägst Min',
    'Düşük Terendah Мин 低 最低 安値 저가',
  ),
  close: words(
    'close closePrice priceClose closeLast c last price Schluss Schlusskurs Zuletzt Clôture Dernier Cierre Último',
    'Fechamento Chiusura Zamknięcie Ostatnio Laatste Senaste Şimdi Terakhir Цена 收盘 收盤 終値 종가',
  ),
  adjusted: words('adjClose adjustedClose adjusted closeAdj'),
  volume: words(
    'volume tickVol tickVolume vol v totalVolume Volumen Wolumen Wol Hac Объём 交易量 成交量 出来高 거래량',
  ),
  symbol: words('symbol ticker'),
  interval: words('interval'),
  closed: words('closed'),
};

export type ColumnName = keyof typeof NAMES;

/** Gives the index of the header's column for that, or -1. */
export function finder(header: string[]): (name: ColumnName) => number {
  const folded = header.map(fold);
  return (name) => NAMES[name].map((word) => folded.indexOf(word)).find((index) => index >= 0) ?? -1;
}

/** Those of the four prices that a header does not name. */
export function missingPrices(header: string[]): Price[] {
  const find = finder(header);
  return PRICES.filter((price) => find(price) < 0);
}
