import { text } from '../../editor/text';
import type { BacktestSummary, BacktestView } from '../view';
import { amount, line } from './parts';

const rounded = (value: number): string => amount(Math.round(value * 100) / 100);
const percent = (value: number | null): string => (value === null ? '?' : `${rounded(value)}%`);

function summaryLines(summary: BacktestSummary): JQuery[] {
  const figures = {
    returnPercent: percent(summary.returnPercent),
    buyAndHoldPercent: percent(summary.buyAndHoldPercent),
    maxDrawdownPercent: percent(summary.maxDrawdownPercent),
    trades: amount(summary.trades),
    warnings: amount(summary.warnings),
  };
  return Object.entries(figures).map(([name, aside]) => line({ main: text(`sidebar.backtest.${name}`), aside }));
}

/** How far the run is, or how the last one ended. */
export function backtestLines({ state, percent: done, message, summary }: BacktestView): JQuery[] {
  const heading = line({
    main: text(`sidebar.backtest.${state}`),
    detail: state === 'running' || state === 'failed' ? message : '',
    alarming: state === 'failed',
  });
  if (state === 'running') return [heading, $('<progress max="100">').attr('value', done)];
  return [heading, ...(summary ? summaryLines(summary) : [])];
}
