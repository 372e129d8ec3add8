import { formatAmount, formatMoney, formatPercent } from '../format';
import type { PageData, Report, ReportTrade } from '../types';
import { Charts } from './charts';
import { byId } from './elements';
import { markersOf } from './markers';
import { showTrades } from './trades';

function readData<T>(kind: string): T[] {
  const elements = Array.from(document.querySelectorAll(`script[data-kind="${kind}"]`));
  return elements.map(({ textContent }) => JSON.parse(textContent) as T);
}

const { from, to, summary, equity, buyAndHold, drawdown } = readData<PageData>('run')[0] as PageData;
const trades = readData<ReportTrade[]>('trades').flat();
const money = (value: number | null): string => formatMoney(value, summary.startValue);
if (trades.length > 0) showTrades(trades, money);

const charts = new Charts(from, to);
charts.add(byId('equity'), {
  height: 300,
  format: money,
  lines: [
    { label: 'Buy and hold', colour: 'muted', series: buyAndHold },
    { label: 'Equity', colour: 'accent', series: equity },
  ],
});
charts.add(byId('drawdown'), {
  height: 160,
  format: formatPercent,
  lines: [{ label: 'Below the peak', colour: 'loss', series: drawdown }],
  depth: true,
});
readData<Report['prices'][number]>('price').forEach(({ symbol, closes }, index) => {
  charts.add(byId(`price-${index}`), {
    height: 320,
    format: formatAmount,
    lines: [{ label: 'Close', colour: 'muted', series: closes }],
    markers: markersOf(trades.filter((trade) => trade.symbol === symbol)),
  });
});
