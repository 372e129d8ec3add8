import type { NodeAPI, NodeStatus } from 'node-red';
import { LEVEL, readAlertRule, type Alert } from '../../src/signals/alerts/rule';
import { alertSentence } from '../../src/signals/alerts/sentence';
import { AlertWatcher } from '../../src/signals/alerts/watcher';
import { systemClock } from '../../src/model/clock';
import { toTickwireError, type TickwireError } from '../../src/model/errors';
import { statePath } from '../../src/model/files';
import { formatNumber } from '../../src/model/format';
import { isBlank, readAmount, readNumber, readPayload, readText } from '../../src/model/typed';
import { isObject } from '../../src/model/wire';
import { evaluate, isLiteral, stateDir, type FlowMessage } from '../runtime/node';
import { registerNode, type Behaviour, type NodeParts } from '../runtime/palette-node';
import { failureStatus, statusText } from '../runtime/status';

const MAX_TOPIC_LENGTH = 200;

/** Null where there is no price, which must never be read as zero. */
function readPrice(value: unknown): number | null {
  const payload = readPayload(value, 'msg.payload');
  const price = isObject(payload) ? payload.price : payload;
  if (typeof price === 'number') return Number.isFinite(price) ? price : null;
  return isBlank(price) || price === 'null' ? null : Number(readAmount(price, 'The price'));
}

function start(RED: NodeAPI, { node, properties, status, keep }: NodeParts): Behaviour {
  const rule = readAlertRule(properties);
  const { level, levelType } = properties;
  const fixedLevel = !('hysteresis' in rule) ? 0 : isLiteral(levelType) ? readNumber(level, 'level', LEVEL) : undefined;
  let latest: Alert | undefined;
  let levelFailure: TickwireError | undefined;

  function carry(msg: FlowMessage, alert: Alert): FlowMessage {
    latest = { ...alert };
    status.refresh();
    return Object.assign(msg, { kind: 'alert', payload: alertSentence(alert), alert });
  }

  const watcher = new AlertWatcher({
    rule,
    levelSource: String(fixedLevel ?? [levelType, level]),
    path: statePath(stateDir(RED), `alert-${node.id}.json`),
    clock: systemClock,
    onSilence: (alert) => node.send(carry({ topic: alert.symbol }, alert)),
    onError: (error) => node.warn(error.message),
  });
  keep(() => watcher.close());

  /** A level that is not set yet would fail with every quote, so the same failure is raised once. */
  async function currentLevel(msg: FlowMessage): Promise<number | undefined> {
    try {
      const value = await evaluate(RED, node, level, levelType, msg);
      const number = readNumber(value, `The level in ${String(level)}`, LEVEL);
      levelFailure = undefined;
      return number;
    } catch (error) {
      const failure = toTickwireError(error, 'config');
      if (failure.message === levelFailure?.message) return undefined;
      throw (levelFailure = failure);
    } finally {
      status.refresh();
    }
  }

  async function input(msg: FlowMessage): Promise<FlowMessage | undefined> {
    const price = readPrice(msg.payload);
    if (price === null) return undefined;
    const level = fixedLevel ?? (await currentLevel(msg));
    if (level === undefined) return undefined;
    const alert = watcher.price(readText(msg.topic, 'msg.topic').slice(0, MAX_TOPIC_LENGTH), price, level);
    return alert ? carry(msg, alert) : undefined;
  }

  function describe(): NodeStatus {
    if (levelFailure) return failureStatus(RED, levelFailure);
    if (!latest) return { fill: 'green', shape: 'ring', text: statusText(RED, 'watching') };
    const what = latest.price === null ? statusText(RED, 'stale') : formatNumber(latest.price);
    return { fill: 'blue', shape: 'dot', text: `${latest.symbol} ${what}`.trim() };
  }

  return { input, describe };
}

export function registerAlert(RED: NodeAPI): void {
  registerNode(RED, { type: 'tickwire-alert', start: (parts) => start(RED, parts) });
}
