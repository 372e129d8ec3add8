import type { NodeAPI, NodeStatus } from 'node-red';
import { toTickwireError, type TickwireError } from '../../src/model/errors';
import { statePath } from '../../src/model/files';
import { readPayload, readText } from '../../src/model/typed';
import { isObject } from '../../src/model/wire';
import {
  candleStartOf,
  isPortfolio,
  isUnreliable,
  mainValueOf,
  readValue,
  topicReader,
} from '../../src/signals/alerts/reading';
import { readAlertRule, sampleAlert, type Alert } from '../../src/signals/alerts/rule';
import { alertSentence } from '../../src/signals/alerts/sentence';
import { AlertWatcher } from '../../src/signals/alerts/watcher';
import { stateDir, type FlowMessage, type InputResult } from '../runtime/node';
import { registerNode, type Behaviour, type NodeParts } from '../runtime/palette-node';
import { keepUntilSaved } from '../signals/closing';
import { LevelSetting } from './level-setting';
import { sourceOf } from './source';
import { names } from './spelling';
import { settingStatus, watchingStatus } from './status';

type Answer = FlowMessage | Promise<FlowMessage> | undefined;

/** The latest value that was judged. */
interface Seen {
  symbol: string;
  value: number;
  level: number;
  /** The field that is watched, where that is not the price. */
  field: string | undefined;
  levelField: string;
}

function start(RED: NodeAPI, parts: NodeParts): Behaviour {
  const { node, properties, status, clock, volatile } = parts;
  const rule = readAlertRule(properties);
  const levels = 'hysteresis' in rule ? new LevelSetting(RED, node, properties) : undefined;
  const watchText = readText(properties.watch, 'watch');
  const watch = watchText === '' ? undefined : sourceOf(RED, node, 'watched value', watchText, properties.watchType);
  const watchedField = watch?.field === 'price' || watch?.field === 'payload' ? undefined : watch?.field;
  const readTopic = topicReader();
  let seen: Seen | undefined;
  /** A setting that does not fit would fail with every quote, so it is raised once, until that symbol passes. */
  let trouble: { failure: TickwireError; symbol: string } | undefined;

  function carry(msg: FlowMessage, alert: Alert): FlowMessage {
    const field = seen?.field ?? watchedField;
    if (field !== undefined) {
      alert.watch = field;
      alert.value = alert.price ?? undefined;
      if (isObject(msg.payload) && typeof msg.payload.price === 'number') alert.price = msg.payload.price;
    }
    const sentence = alertSentence(alert, seen?.levelField);
    status.refresh();
    return Object.assign(msg, { kind: 'alert', payload: alert.test ? `Test: ${sentence}` : sentence, alert });
  }

  const watcher = new AlertWatcher({
    rule,
    levelSource: levels?.identity ?? '',
    watchSource: watch?.identity,
    path: volatile ? null : statePath(stateDir(RED), `alert-${node.id}.json`),
    clock,
    onSilence: (alert) => void announceSilence(alert),
    onError: (error) => node.warn(error.message),
  });
  keepUntilSaved(parts, () => watcher.close());

  function onceSaved(msg: FlowMessage): FlowMessage | Promise<FlowMessage> {
    return watcher.saved()?.then(() => msg) ?? msg;
  }

  async function announceSilence(alert: Alert): Promise<void> {
    const msg = onceSaved(carry({ topic: alert.symbol }, alert));
    node.send(msg instanceof Promise ? await msg : msg);
  }

  function raiseOnce(error: unknown, symbol: string): undefined {
    const failure = toTickwireError(error, 'config');
    const gist = ({ cause, message }: TickwireError): unknown => cause.typed ?? message;
    if (trouble && gist(trouble.failure) === gist(failure)) return undefined;
    trouble = { failure, symbol };
    status.refresh();
    throw failure;
  }

  function judge(msg: FlowMessage, payload: unknown, symbol: string, watched: unknown, fetched: unknown): Answer {
    if (watch && watched === undefined) return raiseOnce(watch.missing(payload), symbol);
    const value = readValue(watched, watch ? 'The watched value' : 'The price');
    if (value === null) return undefined;
    const typed = levels?.typedFor(symbol, msg);
    let level: number | null;
    try {
      level = levels ? levels.settle(typed, fetched, payload, value) : 0;
    } catch (error) {
      return raiseOnce(error, symbol);
    }
    if (trouble?.symbol === symbol) trouble = undefined;
    status.refresh();
    if (level === null) return undefined;
    const candle = volatile ? null : candleStartOf(payload);
    if (candle && !watcher.isNews(symbol, candle, msg.snapshot === true)) return undefined;
    const field = !watch && isPortfolio(payload) ? 'value' : watchedField;
    seen = { symbol, value, level, field, levelField: levels?.fieldOf(typed) ?? '' };
    const alert = watcher.price(symbol, value, level, levels?.kindOf(typed) ?? 'fixed');
    return alert ? onceSaved(carry(msg, alert)) : undefined;
  }

  function reset(topic: string): undefined {
    watcher.reset((symbol) => topic === '' || names(topic, symbol));
    trouble = undefined;
    status.refresh();
  }

  function test(msg: FlowMessage, topic: string): FlowMessage {
    const symbol = topic || (seen?.symbol ?? '');
    const last = seen?.symbol === symbol ? seen : undefined;
    const level = last?.level ?? levels?.typedFor(symbol, msg)?.level ?? 0;
    msg.topic = symbol;
    return carry(msg, sampleAlert(rule, { symbol, price: last?.value ?? null, level, time: clock.now() }));
  }

  function input(msg: FlowMessage): InputResult {
    const symbol = readTopic(msg.topic);
    // Any other action is meant for a node further on.
    const action = typeof msg.action === 'string' ? msg.action.trim().toLowerCase() : '';
    if (action === 'reset') return reset(symbol);
    if (action === 'test') return test(msg, symbol);

    const payload = readPayload(msg.payload, 'msg.payload');
    if (isUnreliable(payload) || msg.indicative === true || msg.offMarket === true) return undefined;
    const watched = watch ? watch.read(msg, payload) : mainValueOf(payload);
    const fetched = levels && !levels.typedFor(symbol, msg) ? levels.fetch(msg, payload) : null;
    if (!(watched instanceof Promise || fetched instanceof Promise))
      return judge(msg, payload, symbol, watched, fetched);
    return Promise.all([watched, fetched]).then(
      ([value, level]: unknown[]) => judge(msg, payload, symbol, value, level),
      (error: unknown) => raiseOnce(error, symbol),
    );
  }

  function describe(): NodeStatus {
    if (trouble) return settingStatus(RED, trouble.failure);
    return watchingStatus(RED, rule, watcher, levels?.unmatchedSymbol);
  }

  return { input, describe };
}

export function registerAlert(RED: NodeAPI): void {
  registerNode(RED, { type: 'tickwire-alert', start: (parts) => start(RED, parts) });
}
