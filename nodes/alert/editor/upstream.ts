/** What the nodes that are wired into an alert will send it. */
import { readList } from '../../../src/model/typed';
import { CANDLE_FIELDS } from '../../../src/signals/indicators/entries';
import type { EditorNode } from '../../editor/red';
import { indicatorFields } from '../../indicator/editor';

const PORTFOLIO_FIELDS = ['value', 'dayChange', 'dayChangePercent', 'drawdownPercent'];

/** The fields that are those nodes' reason to be there. */
export function mainFields(alert: EditorNode): string[] {
  const fields = RED.nodes.getAllUpstreamNodes(alert).flatMap(({ type, indicators }) => {
    if (type === 'tickwire-portfolio') return PORTFOLIO_FIELDS;
    return type === 'tickwire-indicator' ? indicatorFields(indicators) : [];
  });
  return [...new Set(fields)];
}

export function allFields(alert: EditorNode): string[] {
  const getsCandles = RED.nodes.getAllUpstreamNodes(alert).some(({ type }) => type === 'tickwire-indicator');
  return [...new Set([...mainFields(alert), ...(getsCandles ? CANDLE_FIELDS : [])])];
}

export function upstreamSymbols(alert: EditorNode): string[] {
  const symbolsOf = ({ type, symbols }: EditorNode): string[] => {
    try {
      return type.startsWith('tickwire-') ? readList(symbols, 'symbols') : [];
    } catch {
      return [];
    }
  };
  return [...new Set(RED.nodes.getAllUpstreamNodes(alert).flatMap(symbolsOf))];
}
