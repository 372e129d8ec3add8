import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { TickwireError, toTickwireError } from '../../src/model/errors';
import type { AccountOverview } from '../../src/model/payloads';
import type { Rehearsal } from '../../src/rehearsal/types';
import type { ConnectionNode } from '../connection/runtime';
import type { BacktestView, ConnectionView, Mode, RehearsalView } from '../sidebar/view';

const LATEST = 10;

/** Of a connection whose settings cannot be read, it is what was typed. */
export function modeOf({ connection, properties }: ConnectionNode): Mode {
  if (connection) {
    const { declaration, environment, trading } = connection.settings;
    return { venue: declaration.id, environment, trading };
  }
  const typed = (value: unknown): string => (typeof value === 'string' ? value : '');
  return {
    venue: typed(properties.venue),
    environment: typed(properties.environment),
    trading: typed(properties.trading),
  };
}

/** Someone may deploy another mode between a question and its answer. */
export function requireMode(node: ConnectionNode, mode: unknown): void {
  if (mode === undefined || isDeepStrictEqual(mode, modeOf(node))) return;
  throw new TickwireError('denied', 'The connection has been deployed in another mode. Nothing was done.');
}

export function rehearsalViewOf(rehearsal: Rehearsal | null): RehearsalView | null {
  if (!rehearsal) return null;
  const { file, ...shown } = rehearsal;
  return { ...shown, fileName: file === null ? null : basename(file) };
}

function troubleOf(node: ConnectionNode): string | null {
  try {
    const connection = node.use();
    return connection.state.name === 'disconnected' ? (connection.stateEvent()?.payload.message ?? null) : null;
  } catch (error) {
    return toTickwireError(error).message;
  }
}

function shortened(account: AccountOverview): AccountOverview {
  return {
    ...account,
    balances: account.balances.filter(({ total }) => total !== 0),
    positions: account.positions.filter(({ quantity }) => quantity !== 0),
    fills: account.fills.slice(-LATEST),
  };
}

function backtestOf({ backtest }: ConnectionNode): BacktestView | null {
  if (!backtest) return null;
  const { state, percent, message, summary, reportFile } = backtest.progress();
  const figures = summary && {
    trades: summary.trades,
    returnPercent: summary.returnPercent,
    buyAndHoldPercent: summary.buyAndHoldPercent,
    maxDrawdownPercent: summary.maxDrawdownPercent,
    warnings: summary.warnings.length,
  };
  return { state, percent, message, summary: figures, hasReport: reportFile !== null };
}

/** It opens no socket and no journal. */
export function viewOf(node: ConnectionNode): ConnectionView {
  const { id, name = '', connection, properties } = node;
  const account = connection?.overview();
  const rehearsal = connection?.rehearsalOverview();
  const events = connection?.recentEvents().slice(-LATEST) ?? [];
  return {
    id,
    name,
    inSubflow: properties._alias !== undefined,
    mode: modeOf(node),
    state: connection?.state.name ?? 'broken',
    trouble: troubleOf(node),
    account: account ? shortened(account) : null,
    adoptable: connection?.adoptable ?? [],
    events: events.map(({ event, message, time }) => ({ event, message, time })),
    backtest: backtestOf(node),
    rehearsal: rehearsal ? { ...rehearsal, latest: rehearsalViewOf(rehearsal.latest) } : null,
  };
}
