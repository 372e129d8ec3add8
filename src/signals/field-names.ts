const NAMED: Readonly<Record<string, string>> = {
  macd: 'MACD',
  macdSignal: 'MACD signal',
  macdHistogram: 'MACD histogram',
  bollingerLower: 'lower Bollinger band',
  bollingerMiddle: 'middle Bollinger band',
  bollingerUpper: 'upper Bollinger band',
  changePercent: 'change (%)',
  dayChange: 'change today',
  dayChangePercent: 'change today (%)',
  drawdownPercent: 'drawdown (%)',
};

/** What people call a field of an indicator or portfolio: `RSI 14` for `rsi14`. Null for any other field. */
export function labelOf(field: string): string | null {
  const [, type = '', period = ''] = /^(sma|ema|rsi|atr|highest|lowest|change)(\d+)$/.exec(field) ?? [];
  if (type === '') return Object.hasOwn(NAMED, field) ? (NAMED[field] ?? null) : null;
  if (type === 'highest') return `${period}-candle high`;
  if (type === 'lowest') return `${period}-candle low`;
  return type === 'change' ? `${period}-candle change (%)` : `${type.toUpperCase()} ${period}`;
}
