/** What the runtime tells the sidebar. Both sides import this file, so it holds types only. */
import type { AccountOverview, Control } from '../../src/model/payloads';
import type { Rehearsal, RehearsalOverview } from '../../src/rehearsal/types';

/** What decides the stakes. A button sends it back, so that what was confirmed on paper cannot run with real money. */
export interface Mode {
  venue: string;
  environment: string;
  trading: string;
}

export interface BacktestSummary {
  trades: number;
  returnPercent: number;
  buyAndHoldPercent: number | null;
  maxDrawdownPercent: number;
  /** How many the report lists. */
  warnings: number;
}

export interface BacktestView {
  state: 'idle' | 'running' | 'finished' | 'stopped' | 'failed';
  percent: number | null;
  message: string;
  summary: BacktestSummary | null;
  hasReport: boolean;
}

/** The file's place stays with the runtime. */
export type RehearsalView = Omit<Rehearsal, 'file'> & { fileName: string | null };

export interface ConnectionView {
  id: string;
  name: string;
  /** A subflow's instances each have a copy of the connection in it. */
  inSubflow: boolean;
  mode: Mode;
  /** `broken` where its settings cannot be read. */
  state: 'idle' | 'connecting' | 'connected' | 'disconnected' | 'broken';
  trouble: string | null;
  /** Null while no node uses the account. */
  account: AccountOverview | null;
  /** The symbols of open brackets that a connection of another id has left behind. */
  adoptable: string[];
  /** Oldest first. */
  events: Pick<Control, 'event' | 'message' | 'time'>[];
  backtest: BacktestView | null;
  /** Null where its settings cannot be read. */
  rehearsal: (Omit<RehearsalOverview, 'latest'> & { latest: RehearsalView | null }) | null;
}
