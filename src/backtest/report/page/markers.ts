import uPlot from 'uplot';
import type { ReportTrade } from '../types';
import { themeColour } from './elements';

/** With more than this in view, markers are drawn small so that the price still shows. */
const CROWD = 300;

export interface Marker {
  time: number;
  price: number;
  bought: boolean;
}

export function markersOf(trades: ReportTrade[]): Marker[] {
  return trades.flatMap(({ side, entryTime, entryPrice, exitTime, exitPrice }) => {
    const entry = { time: entryTime, price: entryPrice, bought: side === 'buy' };
    if (exitTime === null || exitPrice === null) return [entry];
    return [entry, { time: exitTime, price: exitPrice, bought: !entry.bought }];
  });
}

export function markersWithin(markers: Marker[], { min, max }: uPlot.Scale | uPlot.Series = {}): Marker[] {
  return markers.filter(({ time }) => time >= (min ?? -Infinity) && time <= (max ?? Infinity));
}

/** A triangle with its tip on the price: from below for a purchase, from above for a sale. */
export function drawMarkers(plot: uPlot, markers: Marker[]): void {
  const { ctx } = plot;
  const visible = markersWithin(markers, plot.scales.x);
  const size = (visible.length > CROWD ? 2 : 5) * uPlot.pxRatio;
  const buyColour = themeColour('buy');
  const sellColour = themeColour('sell');
  ctx.save();
  for (const { time, price, bought } of visible) {
    const x = plot.valToPos(time, 'x', true);
    const y = plot.valToPos(price, 'y', true);
    const base = y + (bought ? 2 : -2) * size;
    ctx.fillStyle = bought ? buyColour : sellColour;
    ctx.beginPath();
    ctx.moveTo(x, y);
    ctx.lineTo(x - size, base);
    ctx.lineTo(x + size, base);
    ctx.fill();
  }
  ctx.restore();
}
