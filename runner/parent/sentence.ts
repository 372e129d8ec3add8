import { formatNumber } from '../../src/model/format';
import type { BacktestSummary, RunResult } from '../job';

function signed(percent: number): string {
  return `${percent > 0 ? '+' : ''}${percent.toFixed(2)}%`;
}

export function sentenceOf({ outcome, summary, error }: RunResult): string {
  if (!summary) return error?.message ?? '';
  const { returnPercent, buyAndHoldPercent, maxDrawdownPercent, trades } = summary;
  const lead = `The backtest ${outcome === 'stopped' ? 'was stopped at' : 'has finished:'}`;
  const result = `${signed(returnPercent)} in ${trades} ${trades === 1 ? 'trade' : 'trades'}`;
  const drawdown = `Largest drawdown ${maxDrawdownPercent.toFixed(2)}%.`;
  return `${lead} ${result}, against ${signed(buyAndHoldPercent)} for buy-and-hold. ${drawdown}`;
}

export function summaryLines(summary: BacktestSummary): string[] {
  const money = (amount: number): string => `${formatNumber(Number(amount.toFixed(2)))} ${summary.currency}`;
  const percent = (share: number): string => `${share.toFixed(2)}%`;
  const figures = {
    Candles: summary.candles,
    Fills: summary.fills.length,
    Trades: summary.trades,
    'Start value': money(summary.startValue),
    'Final value': money(summary.finalValue),
    Return: percent(summary.returnPercent),
    'Buy and hold': percent(summary.buyAndHoldPercent),
    'Largest drawdown': percent(summary.maxDrawdownPercent),
    Fees: money(summary.fees),
  };
  return [
    ...Object.entries(figures).map(([name, value]) => `${name.padEnd(18)}${value}`),
    ...summary.warnings.flatMap((warning) => ['', `Warning: ${warning}`]),
    ...(summary.reportFile === null ? [] : ['', `Report: ${summary.reportFile}`]),
  ];
}
