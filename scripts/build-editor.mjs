// Writes what Node-RED serves to the browser, beside the compiled dist/nodes/tickwire.js.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { editorHelp, hasSource, NODES, readSource, readVenues } from './build-help.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** A venue loads its protocol code with `import()`. The editor needs only its declaration. */
const withoutLazyImports = {
  name: 'without-lazy-imports',
  setup(builder) {
    builder.onResolve({ filter: /./ }, ({ kind }) => (kind === 'dynamic-import' ? { external: true } : undefined));
  },
};

async function bundle(entry) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    tsconfig: 'tsconfig.editor.json',
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    // The runtime's readers accept Buffers. A browser has none, and no form holds bytes.
    define: { 'Buffer.isBuffer': 'ArrayBuffer.isView' },
    plugins: [withoutLazyImports],
  });
  return outputFiles[0].text;
}

function strings() {
  const files = ['editor', 'sidebar', 'runtime', 'signals', ...NODES]
    .map((folder) => `nodes/${folder}/locale.json`)
    .filter(hasSource);
  const venues = Object.fromEntries(readVenues().map((venue) => [venue.declaration.id, venue.strings]));
  return Object.assign({ venues }, ...files.map((file) => JSON.parse(readSource(file))));
}

const forms = NODES.filter((node) => hasSource(`nodes/${node}/form.html`)).map(
  (node) =>
    `<script type="text/html" data-template-name="tickwire-${node}">\n${readSource(`nodes/${node}/form.html`)}</script>\n`,
);
const style = `<style>\n${await bundle('nodes/editor/style.css')}</style>\n`;
const script = `<script type="text/javascript">\n${await bundle('nodes/editor/index.ts')}</script>\n`;

mkdirSync('dist/nodes/locales/en-US', { recursive: true });
writeFileSync('dist/nodes/tickwire.html', [style, ...forms, script].join(''));
writeFileSync('dist/nodes/locales/en-US/tickwire.json', JSON.stringify(strings(), null, 2));
writeFileSync('dist/nodes/locales/en-US/tickwire.html', editorHelp());
cpSync('nodes/icons', 'dist/nodes/icons', { recursive: true });
await import('./report-page.mjs');
