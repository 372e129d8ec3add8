/**
 * Reads the two busiest streams where a frame is exactly as Binance writes it, for under half the cost of parsing and
 * checking JSON. Any other frame gives null and takes the general way.
 */
import type { Level } from '../../model/payloads';

const AMOUNT = '"\\d{1,20}\\.\\d{1,20}"';
const LEVELS = `\\[(?:\\[${AMOUNT},${AMOUNT}\\](?:,(?=\\[)|(?=\\])))*\\]`;
const ID = '([1-9]\\d{0,14})';
const START = '^\\{"stream":"[\\w@]+","data":\\{';
const QUOTE = new RegExp(`${START}"u":\\d+,"s":"\\w+","b":${AMOUNT},"B":${AMOUNT},"a":${AMOUNT},"A":${AMOUNT}\\}\\}$`);
const DIFF = new RegExp(
  `${START}"e":"depthUpdate","E":${ID},"s":"\\w+","U":${ID},"u":${ID},"b":(${LEVELS}),"a":(${LEVELS})\\}\\}$`,
);
/** A pattern that repeats needs stack in proportion to the text. */
const LONGEST_DIFF = 100_000;
const [ZERO, NINE, POINT] = [48, 57, 46];

export interface Diff {
  first: number;
  last: number;
  bids: Level[];
  asks: Level[];
  time: number;
}

/** The amounts from there to the end. Dividing two exact doubles rounds just as `Number` does. */
function amountsIn(text: string, from: number): number[] {
  const amounts: number[] = [];
  for (let index = from; index < text.length; index++) {
    let code = text.charCodeAt(index);
    if (code < ZERO || code > NINE) continue;
    const start = index;
    let digits = 0;
    let scale = 0;
    for (; code === POINT || (code >= ZERO && code <= NINE); code = text.charCodeAt(++index)) {
      if (code === POINT) scale = 1;
      else {
        digits = digits * 10 + (code - ZERO);
        scale *= 10;
      }
    }
    amounts.push(digits <= Number.MAX_SAFE_INTEGER ? digits / scale : Number(text.slice(start, index)));
  }
  return amounts;
}

function levelsIn(text: string): Level[] {
  const amounts = amountsIn(text, 0);
  const levels: Level[] = [];
  for (let index = 0; index < amounts.length; index += 2)
    levels.push([amounts[index] as number, amounts[index + 1] as number]);
  return levels;
}

export function usualQuote(frame: string): [bid: number, bidSize: number, ask: number, askSize: number] | null {
  return QUOTE.test(frame) ? (amountsIn(frame, frame.indexOf(',"b":')) as [number, number, number, number]) : null;
}

export function usualDiff(frame: string): Diff | null {
  const match = frame.length <= LONGEST_DIFF && DIFF.exec(frame);
  if (!match) return null;
  const [bids, asks] = [levelsIn(match[4] as string), levelsIn(match[5] as string)];
  return { first: Number(match[2]), last: Number(match[3]), bids, asks, time: Number(match[1]) };
}
