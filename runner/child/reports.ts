import { readdir, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Report } from '../../src/backtest/report/types';
import { statePath } from '../../src/model/files';

const KEPT_REPORTS = 20;
const STAMP = /^\d{8}-\d{9}\.html$/;

/** Writes a connection's report beside its latest ones, and resolves with the path. */
export async function saveReport(stateDir: string, connectionId: string, report: Report): Promise<string> {
  const { writeReport } = await import('../../src/backtest/report/write');
  const folder = join(stateDir, 'reports');
  const prefix = basename(statePath(folder, `backtest-${connectionId}-`));
  const stamp = new Date()
    .toISOString()
    .replace(/[-:.Z]/g, '')
    .replace('T', '-');
  const path = join(folder, `${prefix}${stamp}.html`);
  await writeReport(path, report);

  const isOwn = (name: string): boolean => name.startsWith(prefix) && STAMP.test(name.slice(prefix.length));
  const outdated = (await readdir(folder)).filter(isOwn).sort().slice(0, -KEPT_REPORTS);
  await Promise.allSettled(outdated.map((name) => rm(join(folder, name))));
  return path;
}
