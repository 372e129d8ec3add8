/** No venue's interface lists deposits and withdrawals here, so they are found as the changes that no fill explains. */
import { addTo, assetLine, positionLine, type Appraisal, type Line, type RateOf } from './appraisal';
import type { SeenFill } from './statement';

/** What the fills added to each line, and took from it. */
function effectsOf(fills: readonly SeenFill[], rateOf: RateOf): Map<string, Line> {
  const effects = new Map<string, Line>();
  for (const { fill, instrument } of fills) {
    const rate = instrument?.currency ? rateOf(instrument.currency) : null;
    if (!instrument?.currency || rate === null || fill.price === null || fill.side === null) continue;
    const quantity = fill.side === 'buy' ? fill.quantity : -fill.quantity;
    const unitPrice = fill.price * Number(instrument.multiplier);
    const line = instrument.base ? assetLine(instrument.base) : positionLine(fill.symbol);
    addTo(effects, line, quantity, unitPrice * rate);
    addTo(effects, assetLine(instrument.currency), -quantity * unitPrice, rate);
    const feeRate = fill.feeAsset === null ? null : rateOf(fill.feeAsset);
    if (fill.fee && fill.feeAsset && feeRate !== null) addTo(effects, assetLine(fill.feeAsset), -fill.fee, feeRate);
  }
  return effects;
}

/** The value that came into an account between two appraisals, less what left it. Gaining or losing a price counts too. */
export function netTransfers(
  before: Pick<Appraisal, 'lines' | 'contents'> | undefined,
  now: Appraisal,
  fills: readonly SeenFill[],
  rateOf: RateOf,
): number {
  if (before?.contents === now.contents && fills.length === 0) return 0;
  const earlier = before?.lines ?? new Map<string, Line>();
  const effects = effectsOf(before ? fills : [], rateOf);
  let net = 0;
  for (const key of new Set([...earlier.keys(), ...effects.keys(), ...now.lines.keys()])) {
    const expected = (earlier.get(key)?.quantity ?? 0) + (effects.get(key)?.quantity ?? 0);
    const price = (now.lines.get(key) ?? effects.get(key) ?? earlier.get(key))?.price ?? 0;
    net += ((now.lines.get(key)?.quantity ?? 0) - expected) * price;
  }
  return net;
}
