import uPlot from 'uplot';
import { formatAmount, formatTime, NOT_KNOWN } from '../format';
import type { TimeSeries } from '../types';
import { themeColour } from './elements';
import { drawMarkers, markersWithin, type Marker } from './markers';

const AXIS_WIDTH = 84;
const DAY_MS = 86_400_000;

interface Line {
  label: string;
  colour: string;
  series: TimeSeries;
}

interface Chart {
  height: number;
  format: (value: number | null) => string;
  lines: Line[];
  markers?: Marker[];
  /** Percentages that hang down from zero. */
  depth?: boolean;
}

function timeLabel(time: number, step: number): string {
  const [date = '', clock] = formatTime(time).split(' ');
  if (step >= 360 * DAY_MS) return date.slice(0, 4);
  if (step >= 28 * DAY_MS) return date.slice(0, 7);
  return step >= DAY_MS ? date : `${clock}\n${date}`;
}

function axesOf({ depth }: Chart): uPlot.Axis[] {
  const rule = { stroke: () => themeColour('rule'), width: 1 };
  const look = { stroke: () => themeColour('muted'), grid: rule, ticks: rule };
  return [
    { ...look, space: 90, values: (_plot, times, _axis, _space, step) => times.map((time) => timeLabel(time, step)) },
    {
      ...look,
      size: AXIS_WIDTH,
      values: (_plot, ticks) => ticks.map((tick) => formatAmount(tick) + (depth ? '%' : '')),
    },
  ];
}

function valueScaleOf({ depth, markers = [] }: Chart): uPlot.Scale {
  if (depth) return { dir: -1, range: (_plot, _min, max) => [0, (max || 1) * 1.05] };
  return {
    range(plot, min, max) {
      // A fill can lie beyond every close. During a zoom the time scale is still the old one, but its series is not.
      const prices = markersWithin(markers, plot.series[0]).map(({ price }) => price);
      const low = prices.reduce((a, b) => Math.min(a, b), min ?? prices[0] ?? 0);
      const high = prices.reduce((a, b) => Math.max(a, b), max ?? prices[0] ?? 1);
      return uPlot.rangeNum(low, high, 0.1, true);
    },
  };
}

/** Lines are thinned apart, so one may have no point at a time where another has. */
function valueAt(plot: uPlot, line: number, index: number | null): number | null {
  for (let at = index ?? plot.data[0].length - 1; at >= 0; at--) {
    const value = plot.data[line]?.[at];
    if (typeof value === 'number') return value;
  }
  return null;
}

function seriesOf({ lines, format, depth }: Chart): uPlot.Series[] {
  const drawn = lines.map(({ label, colour }): uPlot.Series => ({
    label,
    stroke: () => themeColour(colour),
    fill: depth ? () => themeColour('shade') : undefined,
    width: colour === 'accent' ? 1.5 : 1,
    spanGaps: true,
    points: { show: false },
    value: (plot, _value, line, index) => (index === null ? NOT_KNOWN : format(valueAt(plot, line, index))),
  }));
  return [{ label: 'Time', value: (_plot, time) => formatTime(time) }, ...drawn];
}

/** Charts over one period, which share their cursor and their zoom. */
export class Charts {
  constructor(
    private readonly from: number,
    private readonly to: number,
  ) {}

  add(parent: HTMLElement, chart: Chart): void {
    const { height, lines, markers = [] } = chart;
    // With the period's ends in the data, every chart zooms out to the same span.
    const period: uPlot.AlignedData = [[this.from, this.to]];
    const data = uPlot.join([...lines.map(({ series }): uPlot.AlignedData => [series.times, series.values]), period]);
    const options: uPlot.Options = {
      width: parent.clientWidth,
      height,
      ms: 1,
      tzDate: (time) => uPlot.tzDate(new Date(time), 'Etc/UTC'),
      cursor: { y: false, sync: { key: 'report' } },
      scales: { y: valueScaleOf(chart) },
      axes: axesOf(chart),
      series: seriesOf(chart),
      hooks: { draw: [(plot) => drawMarkers(plot, markers)] },
    };
    const plot = new uPlot(options, data, parent);
    new ResizeObserver(() => plot.setSize({ width: parent.clientWidth, height })).observe(parent);
  }
}
