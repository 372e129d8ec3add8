/** Each indicator on top of `trading-signals`, started as TA-Lib starts it, so that the two agree from the first value. */
import type * as TradingSignals from 'trading-signals';
import { isNoise } from '../noise';
import { fieldNames, type Indicator } from './entries';

export type Library = typeof TradingSignals;

export interface Bar {
  high: number;
  low: number;
  close: number;
  /** Its place in the series, from 1. */
  number: number;
  /** It takes the place of the bar before it, which was unfinished. */
  replace: boolean;
}

/** Takes the next bar, and writes the indicator's fields. */
export type Calculator = (bar: Bar, fields: Record<string, unknown>) => void;
type Formula = (bar: Bar) => number | null;
type Average = (value: number, bar: Bar) => number | null;

const finite = (value: number | null | undefined): number | null => (Number.isFinite(value) ? (value ?? null) : null);

/** It starts at bar `first`, from the mean of the `period` values up to there. The library starts from one price. */
function exponentialAverage({ EMA, SMA }: Library, period: number, first: number): Average {
  const mean = new SMA(period);
  const average = new EMA(period);
  return (value, { number, replace }) => {
    if (number > first) return average.update(value, replace);
    const seed = mean.update(value, replace);
    return number < first || seed === null ? null : average.update(seed, replace);
  };
}

/** The library gives 100 for prices that have never moved, which would pass for overbought. */
function relativeStrength({ RSI }: Library, period: number): Formula {
  const rsi = new RSI(period);
  let firstClose = NaN;
  let firstMove = Infinity;
  return ({ close, number, replace }) => {
    if (number === 1) firstClose = close;
    if (number <= firstMove) firstMove = close === firstClose ? Infinity : number;
    const value = rsi.update(close, replace);
    return firstMove <= number ? value : null;
  };
}

/** The first bar has no close before it, and so no true range. */
function averageTrueRange({ TR, WSMA }: Library, period: number): Formula {
  const trueRange = new TR();
  const average = new WSMA(period);
  return (bar) => {
    const range = trueRange.update(bar, bar.replace);
    return bar.number === 1 ? null : average.update(range, bar.replace);
  };
}

function formulaOf(library: Library, type: Exclude<Indicator['type'], 'macd' | 'bollinger'>, period: number): Formula {
  switch (type) {
    case 'sma': {
      const average = new library.SMA(period);
      return ({ close, replace }) => average.update(close, replace);
    }
    case 'ema': {
      const average = exponentialAverage(library, period, period);
      return (bar) => average(bar.close, bar);
    }
    case 'rsi':
      return relativeStrength(library, period);
    case 'atr':
      return averageTrueRange(library, period);
    case 'highest':
    case 'lowest': {
      const channel = new library.DonchianChannels(period);
      const edge = type === 'highest' ? 'upper' : 'lower';
      return (bar) => channel.update(bar, bar.replace)?.[edge] ?? null;
    }
    case 'change': {
      const change = new library.ROC(period);
      return ({ close, replace }) => (change.update(close, replace) ?? NaN) * 100;
    }
  }
}

function macd(library: Library, indicator: Extract<Indicator, { type: 'macd' }>): Calculator {
  const [lineField = '', signalField = '', histogramField = ''] = fieldNames(indicator);
  const fastAverage = exponentialAverage(library, indicator.fast, indicator.slow);
  const slowAverage = exponentialAverage(library, indicator.slow, indicator.slow);
  const signalAverage = exponentialAverage(library, indicator.signal, indicator.slow + indicator.signal - 1);
  return (bar, fields) => {
    const fast = fastAverage(bar.close, bar);
    const slow = slowAverage(bar.close, bar);
    // Near zero, an alert cannot tell noise by the size of the values. Only the price shows it.
    const snapped = (value: number, to: number): number => (isNoise(value - to, bar.close) ? to : value);
    const line = fast === null || slow === null ? null : snapped(fast - slow, 0);
    const average = line === null ? null : signalAverage(line, bar);
    const signal = line === null || average === null ? null : snapped(average, line);
    fields[lineField] = signal === null ? null : line;
    fields[signalField] = signal;
    fields[histogramField] = line === null || signal === null ? null : line - signal;
  };
}

function bollinger(library: Library, indicator: Extract<Indicator, { type: 'bollinger' }>): Calculator {
  const [lowerField = '', middleField = '', upperField = ''] = fieldNames(indicator);
  const bollingerBands = new library.BollingerBands(indicator.period, indicator.deviations);
  return ({ close, replace }, fields) => {
    const bands = bollingerBands.update(close, replace);
    fields[lowerField] = finite(bands?.lower);
    fields[middleField] = finite(bands?.middle);
    fields[upperField] = finite(bands?.upper);
  };
}

export function calculatorOf(library: Library, indicator: Indicator): Calculator {
  if (indicator.type === 'macd') return macd(library, indicator);
  if (indicator.type === 'bollinger') return bollinger(library, indicator);
  const formula = formulaOf(library, indicator.type, indicator.period);
  return (bar, fields) => {
    fields[indicator.name] = finite(formula(bar));
  };
}
