/** What the report says. The page's script adds the charts and the rows of trades. */
import { formatAmount, formatExitReason, formatMoney, formatPercent, formatTime, toneOf } from './format';
import { html, type Markup } from './html';
import type { Report, ReportTrade } from './types';

const MOST_DENIALS = 200;

function figure(label: string, value: string, note: string, tone = ''): Markup {
  return html`<div>
    <dt>${label}</dt>
    <dd class="${tone}">${value}</dd>
    <dd class="note">${note}</dd>
  </div>`;
}

function figures({ summary, trades, currency }: Report): Markup {
  const money = (value: number): string => `${formatMoney(value, summary.startValue)} ${currency}`;
  const closed = trades.filter(({ exitTime }) => exitTime !== null);
  const won = closed.filter(({ profit }) => (profit ?? 0) > 0).length;
  const open = trades.length - closed.length;
  const outcome = `${formatAmount(won)} of ${formatAmount(closed.length)} won${open > 0 ? `, ${open} open` : ''}`;
  const { returnPercent, buyAndHoldPercent } = summary;
  return html`<dl class="figures">
    ${[
      figure('Return', formatPercent(returnPercent), 'after fees', toneOf(returnPercent)),
      figure('Buy and hold', formatPercent(buyAndHoldPercent), 'over the same period', toneOf(buyAndHoldPercent)),
      figure('Largest drawdown', formatPercent(summary.maxDrawdownPercent), 'from a peak of equity'),
      figure('Final value', money(summary.finalValue), `from ${money(summary.startValue)}`),
      figure('Trades', formatAmount(trades.length), outcome),
      figure('Fees', money(summary.fees), `on ${formatAmount(summary.fills)} fills`),
    ]}
  </dl>`;
}

function sentences(title: string, items: readonly string[]): Markup {
  if (items.length === 0) return html``;
  const list = items.map((item) => html`<li>${item}</li>`);
  return html`<section id="${title.toLowerCase()}">
    <h2>${title}</h2>
    <ul>
      ${list}
    </ul>
  </section>`;
}

function charts({ currency, prices }: Report): Markup {
  const key = html`<span class="note"><span class="buy">▲</span> bought <span class="sell">▼</span> sold</span>`;
  const priceCharts = prices.map(
    ({ symbol }, index) =>
      html`<h2>${symbol}: entries and exits ${key}</h2>
        <div id="price-${index}"></div>`,
  );
  return html`<section>
    <h2>Equity against buy and hold <span class="note">${currency}</span></h2>
    <div id="equity"></div>
    <h2>Drawdown</h2>
    <div id="drawdown"></div>
    ${priceCharts}
    <p class="note">
      Drag across a chart to zoom in, and double-click to zoom out. The lines of a long run are thinned, but keep their
      highs and lows.
    </p>
  </section>`;
}

function exitCounts(trades: readonly ReportTrade[]): string {
  const counts = new Map<string, number>();
  for (const { exitReason } of trades)
    if (exitReason !== null) counts.set(exitReason, (counts.get(exitReason) ?? 0) + 1);
  return [...counts].map(([reason, count]) => `${formatExitReason(reason)}: ${formatAmount(count)}`).join(' · ');
}

function tradeTable({ trades, currency }: Report): Markup {
  if (trades.length === 0) return html`<p>The flow made no trades.</p>`;
  return html`<p class="note">${exitCounts(trades)}</p>
    <nav id="pager" aria-label="Pages of trades" hidden>
      <button id="first">First</button><button id="previous">Previous</button>
      <span id="shown" aria-live="polite"></span>
      <button id="next">Next</button><button id="last">Last</button>
    </nav>
    <div class="scrolls">
      <table>
        <thead>
          <tr>
            <th class="number">No.</th>
            <th>Symbol</th>
            <th>Side</th>
            <th class="number">Quantity</th>
            <th>Entered</th>
            <th class="number">Entry price</th>
            <th>Exited</th>
            <th class="number">Exit price</th>
            <th>Exit reason</th>
            <th class="number">Profit, ${currency}</th>
          </tr>
        </thead>
        <tbody id="trade-rows"></tbody>
      </table>
    </div>`;
}

function denialTable({ denials }: Report): Markup {
  if (denials.length === 0) return html`<p>No order was denied.</p>`;
  const commonest = denials.toSorted((a, b) => b.count - a.count).slice(0, MOST_DENIALS);
  const rows = commonest.map(
    ({ cause, count, firstTime }) =>
      html`<tr>
        <td class="number">${formatAmount(count)}</td>
        <td class="prose">${cause}</td>
        <td>${formatTime(firstTime)}</td>
      </tr>`,
  );
  const others = denials.length - commonest.length;
  return html`<table>
      <thead>
        <tr>
          <th class="number">Orders</th>
          <th>Cause</th>
          <th>First denied</th>
        </tr>
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>
    ${others > 0 ? html`<p>And ${formatAmount(others)} rarer causes.</p>` : ''}`;
}

export function reportBody(report: Report): Markup {
  const { title, from, to, summary } = report;
  return html`<main>
    <h1>Backtest: ${title}</h1>
    <p class="note">
      ${formatTime(from)} to ${formatTime(to)} · ${formatAmount(summary.candles)} candles · all times are UTC
    </p>
    ${figures(report)} ${sentences('Warnings', report.warnings)}
    <noscript><p>The charts and the table of trades need JavaScript.</p></noscript>
    ${charts(report)} ${sentences('Assumptions', report.assumptions)}
    <section id="denials">
      <h2>Denied orders</h2>
      ${denialTable(report)}
    </section>
    <section id="trades">
      <h2>Trades</h2>
      ${tradeTable(report)}
    </section>
  </main>`;
}
