import { lookUp } from '../../src/model/wire';

const ICONS = {
  passed: 'check',
  warning: 'exclamation-triangle',
  failed: 'times',
  skipped: 'minus',
  waiting: 'circle-o',
};

/** A line with an icon for its result. Any other result spins. */
export function stepLine(result: string, words: string, title?: string): JQuery {
  const icon = $('<i class="fa fa-fw">').addClass(`fa-${lookUp(ICONS, result) ?? 'spinner fa-spin'}`);
  const body = $('<span>').append(
    title ? [$('<b>').text(title), document.createTextNode(' ')] : [],
    $('<span>').text(words),
  );
  return $('<div class="tickwire-step">').attr('data-result', result).append(icon, body);
}
