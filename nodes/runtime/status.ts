import type { Node, NodeAPI, NodeStatus } from 'node-red';
import type { Clock, Connection, ConnectionState, Release, TickwireError } from '../../src';
import { hostOf } from './host';

const PERIOD_MS = 1000;

const lines = new WeakMap<Node, StatusLine>();

/** Every status call goes to all editors and Status nodes, so a node makes at most one a second, and none that repeats. */
export class StatusLine {
  private cancelPause: Release | undefined;
  private outdated = false;
  private closed = false;
  private shown = '';

  constructor(
    private readonly node: Node,
    private readonly describe: () => NodeStatus,
    private readonly realTime: Pick<Clock, 'after'>,
  ) {
    lines.set(node, this);
    node.on('close', () => {
      this.closed = true;
      this.cancelPause?.();
    });
  }

  /** For when the editor has been shown something else in its place. */
  static repeat(node: Node): void {
    const line = lines.get(node);
    if (line) line.shown = '';
    line?.refresh();
  }

  /** Cheap enough to call for every quote. */
  refresh(): void {
    if (this.cancelPause) this.outdated = true;
    else if (!this.closed) this.show();
  }

  private show(): void {
    const status = this.describe();
    const key = JSON.stringify(status);
    this.outdated = false;
    this.cancelPause = this.realTime.after(PERIOD_MS, () => {
      this.cancelPause = undefined;
      if (this.outdated) this.show();
    });
    if (key !== this.shown) this.node.status(status);
    this.shown = key;
  }
}

export function statusText(RED: NodeAPI, key: string): string {
  return RED._(`runtime.status.${key}`);
}

/** The whole message is in the log; a status has room for a few words. */
export function failureStatus(RED: NodeAPI, { code, cause }: TickwireError): NodeStatus {
  const { networkCode, httpStatus, symbol } = cause;
  if (typeof symbol === 'string' && code === 'config') {
    return { fill: 'red', shape: 'ring', text: `${statusText(RED, 'checkSymbol')} ${symbol.slice(0, 30)}` };
  }
  const hint = typeof networkCode === 'string' ? networkCode : httpStatus && `HTTP ${httpStatus}`;
  return { fill: 'red', shape: 'ring', text: `${statusText(RED, code)}${hint ? ` (${hint})` : ''}` };
}

/** The words for what is not plain production data: a backtest, a simulator or a sandbox, and how orders go out. */
function modeKeys({ trading, environment, declaration }: Connection['settings'], trades: boolean): string[] {
  if (trading === 'backtest') return ['backtest'];
  const keys: string[] = [];
  if (environment === 'simulator') keys.push('simulator');
  else if (environment === 'sandbox' || declaration.playMoney.includes(environment)) keys.push('sandbox');
  const playMoney = environment === 'simulator' || declaration.playMoney.includes(environment);
  if (trades && trading === 'paper') keys.push('paper');
  if (trades && trading === 'venue' && !playMoney) keys.push('real');
  return keys;
}

/** Puts the connection's mode in front of a status. `trades` is for nodes that place or show orders. */
export function withMode(
  RED: NodeAPI,
  status: NodeStatus,
  settings: Connection['settings'],
  trades: boolean,
): NodeStatus {
  const fixed = hostOf(RED).mode;
  const mode = (fixed ? [fixed] : modeKeys(settings, trades)).map((key) => statusText(RED, key));
  const saysItAlready = mode.length === 1 && status.text?.startsWith(`${mode[0]}:`);
  if (mode.length === 0 || saysItAlready) return status;
  return { ...status, text: status.text ? `${mode.join(', ')}: ${status.text}` : mode.join(', ') };
}

/** `latest` replaces the word "connected". */
export function stateStatus(RED: NodeAPI, state: ConnectionState, latest?: string): NodeStatus {
  switch (state.name) {
    case 'connected':
      return { fill: 'green', shape: 'dot', text: latest ?? statusText(RED, 'connected') };
    case 'connecting':
      return { fill: 'yellow', shape: 'ring', text: statusText(RED, 'connecting') };
    case 'idle':
      return { fill: 'grey', shape: 'ring', text: statusText(RED, 'idle') };
    case 'disconnected':
      return state.error
        ? failureStatus(RED, state.error)
        : { fill: 'red', shape: 'ring', text: statusText(RED, 'disconnected') };
  }
}
