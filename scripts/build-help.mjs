// Each node's help.md is the one source of its help in the editor and of its part of docs/nodes.md.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const root = new URL('..', import.meta.url);

export const NODES = [
  'connection',
  'market',
  'indicator',
  'alert',
  'account',
  'portfolio',
  'order',
  'query',
  'control',
];

export const readSource = (path) => readFileSync(new URL(path, root), 'utf8');
export const hasSource = (path) => existsSync(new URL(path, root));

/** Each venue's declaration and editor strings. It reads the compiled code, so `tsc` must have run. */
export function readVenues() {
  const { VENUES } = createRequire(root)('./dist/src/venues');
  return VENUES.map(({ declaration }) => ({
    declaration,
    strings: JSON.parse(readSource(`src/venues/${declaration.id}/locale.json`)),
  }));
}

function describeDefault({ default: fallback, initial }) {
  if (initial !== undefined) return ` A new node has \`${initial}\`; a flow that lacks it has \`${fallback}\`.`;
  return fallback === '' ? '' : ` Default \`${fallback}\`.`;
}

function optionRows() {
  return readVenues().flatMap(({ declaration, strings }) =>
    declaration.options.map((option) => {
      const type = { checkbox: 'boolean', number: 'number' }[option.type] ?? 'string';
      const choices = option.choices ? ` One of ${option.choices.map((choice) => `\`${choice}\``).join(', ')}.` : '';
      const { label, hint } = strings.options[option.name];
      const meaning = `${declaration.label} only. ${hint.replaceAll('|', '\\|')}${choices}${describeDefault(option)}`;
      return `| ${label} (\`${option.name}\`) | ${type} | ${meaning} |\n`;
    }),
  );
}

function readHelp(node) {
  return readSource(`nodes/${node}/help.md`).replace('<!-- venue options -->\n', () => optionRows().join(''));
}

function inlineHtml(markdown) {
  return markdown
    .replaceAll('\\|', '|')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replace(/`([^`]+)`/g, '<code>$1</code>')
    .replace(/\*\*([^*]+)\*\*/g, '<b>$1</b>');
}

/** A table of name, type (if any) and meaning is too wide for the sidebar, where Node-RED has a list for the purpose. */
function propertyList(table) {
  const rows = table.trim().split('\n').slice(2);
  const items = rows.map((row) => {
    const [name, ...cells] = row.slice(2, -2).split(' | ');
    const meaning = cells.pop();
    const type = cells.join(', ').replaceAll('`', '');
    const term = `${inlineHtml(name.replaceAll('`', ''))} <span class="property-type">${inlineHtml(type)}</span>`;
    return `<dt>${term}</dt><dd>${inlineHtml(meaning)}</dd>`;
  });
  return `<dl class="message-properties tickwire-properties">${items.join('')}</dl>\n`;
}

export function editorHelp() {
  return NODES.map((node) => {
    const help = readHelp(node).replace(/(^\|.*\n)+/gm, propertyList);
    return `<script type="text/markdown" data-help-name="tickwire-${node}">\n${help}</script>\n`;
  }).join('');
}

export function nodeReference() {
  const contents = NODES.map((node) => `[${node}](#tickwire-${node})`).join(' · ');
  return [
    '<!-- Written by `npm run docs` from nodes/*/help.md. Edit those. -->\n',
    '# Node reference\n',
    `The editor shows the same text in its help sidebar.\n\n${contents}\n`,
    ...NODES.map((node) => `## tickwire-${node}\n\n${readHelp(node)}`),
  ].join('\n');
}
