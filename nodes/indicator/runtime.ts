import type { NodeAPI, NodeStatus } from 'node-red';
import { intervalMs, readInterval } from '../../src/market/options';
import { TickwireError } from '../../src/model/errors';
import { formatNumber } from '../../src/model/format';
import type { Candle } from '../../src/model/payloads';
import { readFlag, readList } from '../../src/model/typed';
import { labelOf } from '../../src/signals/field-names';
import { fieldNames, readIndicators } from '../../src/signals/indicators/entries';
import { IndicatorFeed } from '../../src/signals/indicators/feed';
import type { IndicatorCandle } from '../../src/signals/indicators/series';
import { nextMessageId } from '../runtime/message-id';
import { raise, type FlowMessage } from '../runtime/node';
import { registerConnectedNode, type Behaviour, type ConnectedParts } from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';
import { signalStatus } from '../signals/status';

/** Months differ in length, and so do days where the clocks change. */
const LONGEST_STEP = 1.5;
const MONTH_MS = 30 * 86_400_000;

function start(
  RED: NodeAPI,
  { node, properties, connection, status, keep, clock, volatile }: ConnectedParts,
): Behaviour {
  const { declaration, environment } = connection.settings;
  const indicators = readIndicators(properties.indicators);
  const interval = readInterval(properties.interval, declaration);
  const symbols = readList(properties.symbols, 'symbols');
  if (symbols.length === 0) throw new TickwireError('config', 'Name at least one symbol in this node.');
  const [shownField = ''] = indicators.flatMap(fieldNames);
  const staleSymbols = new Set<string>();
  let shownSymbol: string | undefined;
  let shownValue: unknown;
  let failure: TickwireError | undefined;

  function emit(payload: IndicatorCandle, snapshot: boolean): void {
    const topic = payload.symbol;
    const msg: FlowMessage = {
      _msgid: nextMessageId(),
      topic,
      kind: 'candle',
      venue: declaration.id,
      environment,
      payload,
    };
    if (snapshot) msg.snapshot = true;
    shownSymbol = topic;
    shownValue = payload[shownField];
    status.refresh();
    node.send(msg);
  }

  function fail(error: TickwireError): void {
    failure = error;
    status.refresh();
    raise(node, error);
  }

  const stepMs = intervalMs(interval) || parseInt(interval) * MONTH_MS;
  const historyKnowsMore = !volatile && declaration.builtCandles !== 'all';
  const feed = new IndicatorFeed({
    indicators,
    symbols,
    live: readFlag(properties.live, 'live'),
    longestStepMs: historyKnowsMore ? stepMs * LONGEST_STEP : Infinity,
    clock,
    history: (symbol, limit) => connection.query('candles', { symbol, interval, limit }) as Promise<Candle[]>,
    emit,
    onError: fail,
    onProgress: () => status.refresh(),
  });
  const subscription = connection.subscribe<'candle'>(
    { channel: 'candle', symbols, interval },
    {
      message({ payload }): void {
        if (staleSymbols.delete(payload.symbol)) status.refresh();
        feed.take(payload);
      },
      stale(symbol): void {
        staleSymbols.add(symbol);
        status.refresh();
      },
      error: fail,
    },
  );
  keep(() => subscription.close());
  keep(() => feed.close());
  feed.start();

  function describe(): NodeStatus {
    const { state } = connection;
    const flowing = shownSymbol !== undefined && !staleSymbols.has(shownSymbol);
    const loginRefused = state.name === 'disconnected' && state.error?.code === 'auth';
    if (loginRefused || (!flowing && state.name !== 'connected')) return stateStatus(RED, state);
    if (!flowing && failure) return failureStatus(RED, failure);
    const [staleSymbol] = staleSymbols;
    if (staleSymbol) return { fill: 'yellow', shape: 'ring', text: `${statusText(RED, 'stale')}: ${staleSymbol}` };
    const { loading, warmingUp } = feed;
    if (loading) return { fill: 'yellow', shape: 'ring', text: signalStatus(RED, 'loading', { ...loading }) };
    if (warmingUp) return { fill: 'yellow', shape: 'ring', text: signalStatus(RED, 'warmingUp', { ...warmingUp }) };
    const value = typeof shownValue === 'number' ? formatNumber(Number(shownValue.toPrecision(6))) : '-';
    const latest = `${shownSymbol} ${labelOf(shownField) ?? shownField}: ${value}`;
    return { fill: failure || state.name !== 'connected' ? 'yellow' : 'green', shape: 'dot', text: latest };
  }

  return { describe };
}

export function registerIndicator(RED: NodeAPI): void {
  registerConnectedNode(RED, { type: 'tickwire-indicator', start: (parts) => start(RED, parts) });
}
