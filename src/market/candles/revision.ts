/** A venue restates past candles after a split. These tell that from prices alone, on any venue. */

/** A late trade can move a closed candle a little. */
const LATE_TRADES = 0.005;
/** From one candle's close to the next one's open. A true gap this wide costs only a look at the history. */
const WIDEST_USUAL_GAP = 0.04;

const differBy = (a: number, b: number, share: number): boolean =>
  Math.abs(a - b) > share * Math.min(Math.abs(a), Math.abs(b));

/** Whether two readings of one closed candle are on different scales. */
export const isRescaled = (before: number, after: number): boolean => differBy(before, after, LATE_TRADES);

/** Whether two neighbouring candles may be on different scales. */
export const mayBeSeam = (close: number, nextOpen: number): boolean => differBy(close, nextOpen, WIDEST_USUAL_GAP);
