import { readFile } from 'node:fs/promises';
import type { NodeAPI } from 'node-red';
import { TickwireError } from '../../src';
import { readChoice, readObject } from '../../src/model/typed';
import type { JsonObject } from '../../src/model/wire';
import { runningConnections, type ConnectionNode } from '../connection/runtime';
import { requireDeployed } from './draft';
import { requireMode, viewOf } from './overview';
import { getRoute, postRoute } from './route';

const SIDEBAR_COMMANDS = ['halt', 'unhalt', 'release', 'adopt'] as const;

/** Opened by its address, the report's script must not reach the editor's login either. */
const REPORT_HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  'Content-Security-Policy': 'sandbox allow-scripts',
};

function backtestOf(node: ConnectionNode): NonNullable<ConnectionNode['backtest']> {
  node.use();
  if (!node.backtest) throw new TickwireError('config', 'Set Trading to backtest in the connection, and deploy.');
  return node.backtest;
}

async function readReport(node: ConnectionNode): Promise<Buffer> {
  const { reportFile } = backtestOf(node).progress();
  const report = reportFile === null ? null : await readFile(reportFile).catch(() => null);
  if (!report) throw new TickwireError('config', 'There is no report to read. Run the backtest.');
  return report;
}

export function registerSidebarRoutes(RED: NodeAPI): void {
  function buttonRoute(path: string, press: (node: ConnectionNode, request: JsonObject) => unknown): void {
    postRoute(RED, path, ({ id, mode, request = {} }) => {
      const node = requireDeployed(RED, id);
      requireMode(node, mode);
      return press(node, readObject(request, 'request'));
    });
  }

  getRoute(RED, 'overview', (_query, reply) => reply.json({ connections: runningConnections().map(viewOf) }));
  getRoute(RED, 'backtest/report', async ({ id }, reply) => {
    const report = await readReport(requireDeployed(RED, id));
    reply.set(REPORT_HEADERS).send(report);
  });

  buttonRoute('command', (node, { action }) => node.use().command(readChoice(action, 'action', SIDEBAR_COMMANDS)));
  buttonRoute('order/cancel', async (node, request) => (await node.use().cancel(request)).order);
  buttonRoute('position/close', async (node, request) => (await node.use().closePosition(request)).order);
  buttonRoute('diagnostics', async (node) => ({ file: await node.use().saveDiagnostics() }));
  buttonRoute('backtest/start', (node) => backtestOf(node).start());
  buttonRoute('backtest/stop', (node) => backtestOf(node).stop());
}
