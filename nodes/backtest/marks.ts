import type { NodeAPI } from 'node-red';
import type { Release } from '../../src';
import { hooksOf, type SendEvent } from '../runtime/hooks';
import { isBacktestMessage, markAsBacktest } from '../runtime/message-id';

/**
 * A Split node drops a message's id, after which a Function node would leave no trace of the backtest, and could make
 * an order of a result. So where there is a Split node, each of the two marks restores the other.
 */
export function keepMarks(RED: NodeAPI, ownerId: string): Release | undefined {
  let hasSplit = false;
  RED.nodes.eachNode(({ type }) => void (hasSplit ||= type === 'split'));
  if (!hasSplit) return undefined;
  const name = `onSend.tickwire-marks-${ownerId.replaceAll('.', '-')}`;
  hooksOf(RED).add(name, (events: SendEvent[]) => {
    for (const { msg } of events) if (isBacktestMessage(msg)) markAsBacktest(msg);
  });
  return () => hooksOf(RED).remove(name);
}
