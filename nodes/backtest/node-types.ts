/** What a run must know of the nodes that its messages pass, by their type. */
export interface Traits {
  /** It cannot reach outside Node-RED. */
  staysInside: boolean;
  /** It works asynchronously and says when it is done, so the run waits for that. The others finish within a turn. */
  isAwaited: boolean;
  /** It may send a message long after it got it. */
  sendsLater: boolean;
  /** What it sends may have lost the mark of the message that caused it. */
  mayLoseMark: boolean;
  usesRealTime: boolean;
  /** It makes one message of several, whoever sent them. */
  mixes: boolean;
  isTickwire: boolean;
}

const PROMPT = ['debug', 'inject', 'catch', 'status', 'complete', 'junction', 'link in', 'link out', 'subflow-status'];
const TRANSFORMING = [
  'switch',
  'change',
  'range',
  'template',
  'rbe',
  'split',
  'html',
  'json',
  'yaml',
  'random',
  'smooth',
];
/** They hold messages until a group is whole or a call returns, which may need the next candle. */
const GATHERING = ['join', 'sort', 'batch', 'csv', 'link call'];
const TIMED = ['delay', 'trigger'];
const AWAITED_INSIDE = ['function', 'xml', 'file in'];
const AWAITED_OUTSIDE = ['http request', 'exec', 'file'];

export function traitsOf(type: string): Traits {
  const isTickwire = type.startsWith('tickwire-');
  const isPrompt = PROMPT.includes(type) || TRANSFORMING.includes(type) || type.startsWith('subflow:');
  const keepsMessages = GATHERING.includes(type) || TIMED.includes(type);
  return {
    staysInside: isTickwire || isPrompt || keepsMessages || AWAITED_INSIDE.includes(type),
    isAwaited: isTickwire || AWAITED_INSIDE.includes(type) || AWAITED_OUTSIDE.includes(type),
    sendsLater: !isTickwire && !isPrompt,
    mayLoseMark: !isTickwire && !keepsMessages,
    usesRealTime: TIMED.includes(type),
    mixes: type === 'join' || type === 'batch',
    isTickwire,
  };
}
