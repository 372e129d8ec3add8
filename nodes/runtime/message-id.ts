import { randomBytes } from 'node:crypto';
import type { FlowMessage } from './node';

const SUFFIXES = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, '0'));
/** Node-RED's own ids are hex digits, so none starts like these. */
const BACKTEST_PREFIX = 'backtest-';
const RESULT_PREFIX = `${BACKTEST_PREFIX}result-`;

/** Node-RED's generator would cost more than all the rest of a quote. */
function idsAfter(start: string): () => string {
  let blocks = 0;
  let prefix = '';
  let used = SUFFIXES.length;
  return () => {
    if (used === SUFFIXES.length) {
      prefix = start + (blocks++).toString(16).padStart(6, '0');
      used = 0;
    }
    return prefix + (SUFFIXES[used++] as string);
  };
}

/** Hex digits, like Node-RED's own. */
export const nextMessageId = idsAfter(randomBytes(4).toString('hex'));
const nextResultId = idsAfter(RESULT_PREFIX);

function hasIdPrefix({ _msgid }: FlowMessage, prefix: string): boolean {
  return typeof _msgid === 'string' && _msgid.startsWith(prefix);
}

/** The id tells too, because a Function node gives a new message the id of the one that it received. */
export function isBacktestMessage(msg: FlowMessage): boolean {
  return msg.backtest === true || hasIdPrefix(msg, BACKTEST_PREFIX);
}

/** True for the messages inside a run. Its result is not one of them, and may leave Node-RED. */
export function isRunMessage(msg: FlowMessage): boolean {
  return hasIdPrefix(msg, BACKTEST_PREFIX) && !hasIdPrefix(msg, RESULT_PREFIX);
}

export function markAsResult(msg: FlowMessage): FlowMessage {
  return Object.assign(msg, { backtest: true, _msgid: nextResultId() });
}

/** Marks the messages of one run, and knows them from those of an earlier one. */
export class RunMark {
  private static runs = 0;
  private readonly prefix = `${BACKTEST_PREFIX}${++RunMark.runs}-`;
  private readonly nextId = idsAfter(this.prefix);
  /** Nearly every message has the latest id, and comparing that is the cheaper test. */
  private latestId = this.nextId();

  isOn(msg: FlowMessage): boolean {
    return msg._msgid === this.latestId || hasIdPrefix(msg, this.prefix);
  }

  isOfAnotherRun(msg: FlowMessage): boolean {
    return hasIdPrefix(msg, BACKTEST_PREFIX) && !this.isOn(msg);
  }

  put(msg: FlowMessage): void {
    msg.backtest = true;
    if (!this.isOn(msg)) this.putOnNew(msg);
  }

  putOnNew(msg: FlowMessage): void {
    msg.backtest = true;
    msg._msgid = this.latestId = this.nextId();
  }
}
