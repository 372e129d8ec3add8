import { formatAmount, formatExitReason, formatTime, toneOf } from '../format';
import type { ReportTrade } from '../types';
import { byId } from './elements';

/** A table of thousands of rows would make the whole page slow. */
const ROWS_PER_PAGE = 200;

type MoneyFormat = (value: number | null) => string;

function rowOf(trade: ReportTrade, number: number, money: MoneyFormat): HTMLTableRowElement {
  const row = document.createElement('tr');
  const add = (text: string, className = ''): void => {
    const cell = row.insertCell();
    cell.textContent = text;
    cell.className = className;
  };
  add(formatAmount(number), 'number');
  add(trade.symbol);
  add(trade.side === 'buy' ? 'Long' : 'Short');
  add(formatAmount(trade.quantity), 'number');
  add(formatTime(trade.entryTime));
  add(formatAmount(trade.entryPrice), 'number');
  add(formatTime(trade.exitTime));
  add(formatAmount(trade.exitPrice), 'number');
  add(trade.exitTime === null ? 'Still open' : formatExitReason(trade.exitReason));
  add(money(trade.profit), `number ${toneOf(trade.profit)}`);
  return row;
}

export function showTrades(trades: ReportTrade[], money: MoneyFormat): void {
  const lastPage = Math.ceil(trades.length / ROWS_PER_PAGE) - 1;

  function show(page: number): void {
    const first = page * ROWS_PER_PAGE;
    const rows = trades
      .slice(first, first + ROWS_PER_PAGE)
      .map((trade, index) => rowOf(trade, first + index + 1, money));
    byId('trade-rows').replaceChildren(...rows);
    const range = `${formatAmount(first + 1)} to ${formatAmount(first + rows.length)}`;
    byId('shown').textContent = `${range} of ${formatAmount(trades.length)}`;
    const targets = { first: 0, previous: Math.max(0, page - 1), next: Math.min(lastPage, page + 1), last: lastPage };
    for (const [id, target] of Object.entries(targets)) {
      const button = byId<HTMLButtonElement>(id);
      button.disabled = target === page;
      button.onclick = () => show(target);
    }
  }

  byId('pager').hidden = lastPage === 0;
  show(0);
}
