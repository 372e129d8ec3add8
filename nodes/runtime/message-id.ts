import { randomBytes } from 'node:crypto';
import type { FlowMessage } from './node';

const SUFFIXES = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, '0'));
/** Node-RED's own ids are hex digits, so none starts like these. */
const BACKTEST_PREFIX = 'backtest-';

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
const nextRunId = idsAfter(`${BACKTEST_PREFIX}${randomBytes(2).toString('hex')}-`);
/** Nearly every message that is marked has the latest id, and comparing that is the cheaper test. */
let latestRunId = nextRunId();

function hasBacktestId({ _msgid }: FlowMessage): boolean {
  return _msgid === latestRunId || (typeof _msgid === 'string' && _msgid.startsWith(BACKTEST_PREFIX));
}

/** The id tells too, because a Function node gives a new message the id of the one that it received. */
export function isBacktestMessage(msg: FlowMessage): boolean {
  return msg.backtest === true || hasBacktestId(msg);
}

export function markAsBacktest(msg: FlowMessage): FlowMessage {
  msg.backtest = true;
  if (!hasBacktestId(msg)) msg._msgid = latestRunId = nextRunId();
  return msg;
}
