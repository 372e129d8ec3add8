// `npm run bench` runs the short cases, and `npm run bench -- quotes soak` those two.
// `--long` adds the long cases, more peers and more rounds.
const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { cpus } = require('node:os');
const { join } = require('node:path');

/** Together they must stay under ten minutes. */
const SHORT_CASES = [
  'quotes',
  'exits',
  'book',
  'scale',
  'saxo',
  'load',
  'order',
  'disk',
  'journal',
  'trades',
  'backtest',
];
const CASES = [...SHORT_CASES, 'brackets', 'bracket-runs', 'writes', 'flood', 'soak'];

async function main(words) {
  const names = words.filter((word) => word !== '--long');
  if (names.length === 0) names.push(...(words.includes('--long') ? CASES : SHORT_CASES));
  const stray = names.find((name) => !CASES.includes(name));
  if (stray) throw new Error(`There is no case "${stray}". Use ${CASES.join(', ')}.`);
  if (!existsSync(join(__dirname, 'node_modules', '.package-lock.json'))) {
    execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', { cwd: __dirname, stdio: 'inherit' });
  }
  const nodeRed = require('node-red/package.json').version;
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, Node-RED ${nodeRed}\n`);
  for (const name of names) {
    const start = performance.now();
    console.log(`## ${name}\n`);
    await require(`./cases/${name}`)();
    console.log(`It took ${((performance.now() - start) / 1000).toFixed(0)} s.\n`);
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
