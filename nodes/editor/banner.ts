import { text } from './text';
import type { Stakes } from './venues';

const ICONS: Readonly<Record<Stakes, string>> = {
  off: 'lock',
  backtest: 'history',
  paper: 'file-text-o',
  play: 'flask',
  maybeReal: 'exclamation-triangle',
  real: 'exclamation-triangle',
};

export function isRisky(stakes: Stakes | undefined): stakes is 'real' | 'maybeReal' {
  return stakes === 'real' || stakes === 'maybeReal';
}

/** Says in a form what its orders put at risk. With no stakes the banner is hidden. */
export function showStakes(banner: JQuery, stakes: Stakes | undefined): void {
  banner.prop('hidden', !stakes).toggleClass('tickwire-risky', isRisky(stakes)).empty();
  if (!stakes) return;
  const title = $('<strong>').text(text(`stakes.${stakes}.title`));
  const advice = $('<span>').text(text(`stakes.${stakes}.text`));
  banner.append($('<i class="fa">').addClass(`fa-${ICONS[stakes]}`), $('<div>').append(title, ' ', advice));
}

/** No name can hide that real money is at stake. */
export function markedLabel(label: string, stakes: Stakes | undefined): string {
  return isRisky(stakes) ? text(`stakes.${stakes}.label`, { label }) : label;
}
