/** What passes between a backtest's process and whoever started it. All of it is plain data. */
import type { Fill } from '../src';
import type { ReportSummary } from '../src/backtest/report/types';
import { TickwireError, toTickwireError, type ErrorCode, type ErrorDetails } from '../src/model/errors';
import type { Packed } from './portable';

/** A node as the flow file has it. */
export interface SavedNode {
  id: string;
  type: string;
  z?: string;
  name?: string;
  wires?: string[][];
  [property: string]: unknown;
}

export type Parameters = Record<string, string | number | boolean>;

/** What `msg.run` or the command line asks for. */
export interface RunRequest {
  /** In the place of the connection's. */
  from?: unknown;
  to?: unknown;
  label: string | null;
  parameters: Parameters;
}

/** By store, then by scope, then by key. */
export type ContextCopy = Record<string, Record<string, Record<string, Packed>>>;

export interface Job {
  /** Only the part that takes part: see `extract`. */
  flows: SavedNode[];
  /** Of the running node, which in a subflow is not the saved one's. */
  connectionId: string;
  request: RunRequest;
  context: ContextCopy;
}

/** The Node-RED that a process runs its jobs in. */
export interface Setup {
  /** The main file of the package `node-red`. */
  nodeRed: string;
  userDir: string;
  /** Those of the user's settings that the nodes of a run read. */
  settings: Record<string, unknown>;
  /** The context stores, the default one first. */
  stores: string[];
}

/** The `detail` of the event `backtest-finished`, of a run that has a result. */
export interface BacktestSummary extends Omit<ReportSummary, 'fills'> {
  fills: Fill[];
  /** How many have been closed. */
  trades: number;
  currency: string;
  warnings: string[];
  /** Null if it could not be written. */
  reportFile: string | null;
  label: string | null;
  parameters: Parameters;
}

export interface PlainError {
  code: ErrorCode;
  message: string;
  cause: ErrorDetails;
}

export interface RunResult {
  outcome: 'finished' | 'stopped' | 'failed';
  percent: number | null;
  summary: BacktestSummary | null;
  /** Why there is no summary. */
  error: PlainError | null;
}

export type RunEvent =
  /** `percent` is null while the history is being read. */
  | { kind: 'progress'; percent: number | null; reading: string }
  | { kind: 'status'; id: string; status: object }
  | { kind: 'log'; id: string; level: 'error' | 'warn' | 'log'; text: string }
  /** For a node that stays with the parent. With a `ticket`, the run waits for what that node makes of it. */
  | { kind: 'message'; id: string; msg: Packed; ticket?: number };

/** What a node that stays with the parent has made of a message. */
export type Reply =
  { kind: 'sent'; id: string; port: number; msg: Packed } | { kind: 'done'; ticket: number; error: string | null };

/** All that a run can ask of the venue. */
export type VenueQuestion =
  { method: 'resolve'; symbol: string } | { method: 'candles'; symbol: string; query: unknown };

/** `source` has the settings that name the venue, with their variables filled in, which takes a Node-RED. */
export type VenueCall = VenueQuestion & { source: { venue: string; environment: string } };

export type ToChild =
  | { kind: 'job'; setup: Setup; job: Job }
  | { kind: 'stop' }
  | { kind: 'reply'; reply: Reply }
  | { kind: 'answer'; call: number; value?: unknown; error?: PlainError };

export type ToParent =
  | { kind: 'events'; events: RunEvent[] }
  | { kind: 'call'; call: number; request: VenueCall }
  | { kind: 'result'; result: RunResult };

export const STOPPED = new TickwireError('offline', 'The backtest was stopped.');

export function toPlainError(error: unknown): PlainError {
  const { code, message, cause } = toTickwireError(error, 'config');
  return { code, message, cause };
}

export function fromPlainError({ code, message, cause }: PlainError): TickwireError {
  return new TickwireError(code, message, cause);
}

export function withoutSummary(error: unknown): RunResult {
  return {
    outcome: error === STOPPED ? 'stopped' : 'failed',
    percent: null,
    summary: null,
    error: toPlainError(error),
  };
}
