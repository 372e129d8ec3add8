import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, TickwireError } from '../../model/errors';
import { reportBody } from './body';
import { html, scriptJson } from './html';
import type { PageData, Report } from './types';

/** The file is written a part at a time, so that the event loop turns however many trades there are. */
const TRADES_PER_PART = 1000;

/** The page may run its own script and nothing else, and can reach no network. */
function policyFor(script: string): string {
  const hash = createHash('sha256').update(script).digest('base64');
  return `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'`;
}

const dataElement = (kind: string, value: unknown): string =>
  `<script type="application/json" data-kind="${kind}">${scriptJson(value)}</script>\n`;

function* partsOf(report: Report, script: string, style: string): Generator<string> {
  const head = html`<meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policyFor(script)}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <link rel="icon" href="data:," />
    <title>Backtest: ${report.title}</title>`;
  yield `<!doctype html>\n<html lang="en">\n<head>\n${head.text}\n<style>${style}</style>\n</head>\n<body>\n`;
  yield `${reportBody(report).text}\n`;
  const { from, to, summary, equity, buyAndHold, drawdown, prices, trades } = report;
  const run: PageData = { from, to, summary, equity, buyAndHold, drawdown };
  yield dataElement('run', run);
  for (const price of prices) yield dataElement('price', price);
  for (let first = 0; first < trades.length; first += TRADES_PER_PART) {
    yield dataElement('trades', trades.slice(first, first + TRADES_PER_PART));
  }
  yield `<script>${script}</script>\n</body>\n</html>\n`;
}

/** Writes one HTML file that needs no network. It is not synced to the disk: a run can be repeated. */
export async function writeReport(path: string, report: Report): Promise<void> {
  const draft = `${path}.tmp`;
  try {
    const script = await readFile(join(__dirname, 'page.js'), 'utf8');
    const style = await readFile(join(__dirname, 'page.css'), 'utf8');
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeFile(draft, partsOf(report, script, style), { mode: 0o600 });
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw new TickwireError('config', `Cannot write the report ${path}: ${messageOf(error)}`);
  }
}
