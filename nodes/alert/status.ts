import type { NodeAPI, NodeStatus } from 'node-red';
import type { TickwireError } from '../../src/model/errors';
import { formatNumber } from '../../src/model/format';
import type { AlertRule } from '../../src/signals/alerts/rule';
import type { AlertWatcher, Pause } from '../../src/signals/alerts/watcher';
import { failureStatus, statusText } from '../runtime/status';
import { signalStatus } from '../signals/status';

const SHORT_TIME = { day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' } as const;

function pauseStatus(RED: NodeAPI, { symbol, fired, silent, rearms }: Pause, several: boolean): NodeStatus {
  let text = silent ? statusText(RED, 'stale') : signalStatus(RED, 'coolingDown');
  if (rearms) {
    const level = formatNumber(Number(rearms.at.toPrecision(7)));
    text = signalStatus(RED, `${fired ? 'rearms' : 'arms'}.${rearms.side}`, { level });
  }
  return { fill: 'blue', shape: fired ? 'dot' : 'ring', text: `${several || silent ? symbol : ''} ${text}`.trim() };
}

export function settingStatus(RED: NodeAPI, failure: TickwireError): NodeStatus {
  const { typed, grouped, fraction } = failure.cause;
  if (typeof typed !== 'string') return failureStatus(RED, failure);
  const inserts = { typed, grouped: String(grouped), fraction: String(fraction) };
  return { fill: 'red', shape: 'ring', text: signalStatus(RED, 'twoReadings', inserts) };
}

/** It comes from the saved state, so it is the same after a deploy. */
export function watchingStatus(
  RED: NodeAPI,
  rule: AlertRule,
  watcher: AlertWatcher,
  unmatched: string | undefined,
): NodeStatus {
  const several = watcher.symbolCount > 1;
  const pause = watcher.latestPause();
  if (pause) return pauseStatus(RED, pause, several);
  if (unmatched) return { fill: 'yellow', shape: 'ring', text: signalStatus(RED, 'awaiting', { symbol: unmatched }) };
  // These rules are armed again at once, so nothing else would show that they have fired.
  const latest = rule.rule === 'move' || rule.rule === 'cross' ? watcher.latestAlert() : null;
  if (!latest) return { fill: 'green', shape: 'ring', text: statusText(RED, 'watching') };
  const fired = signalStatus(RED, 'firedAt', { time: new Date(latest.time).toLocaleString('en-GB', SHORT_TIME) });
  return { fill: 'blue', shape: 'ring', text: `${several ? latest.symbol : ''} ${fired}`.trim() };
}
