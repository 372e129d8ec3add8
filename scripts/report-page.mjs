// Bundles the script and the style that every backtest report holds inline.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const licence = readFileSync(createRequire(import.meta.url).resolve('uplot/LICENSE'), 'utf8');

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: [
    { in: 'src/backtest/report/page/main.ts', out: 'page' },
    { in: 'src/backtest/report/page/style.css', out: 'page' },
  ],
  outdir: 'dist/src/backtest/report',
  tsconfig: 'tsconfig.editor.json',
  bundle: true,
  minify: true,
  target: 'es2022',
  // A browser hashes a script with its line ends as LF, so the page's policy would refuse one with CRLF.
  banner: { js: `/*! This includes uPlot.\n\n${licence.replaceAll('\r', '')}*/` },
});
