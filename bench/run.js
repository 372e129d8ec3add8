// `npm run bench` runs every case; `npm run bench -- quotes book` runs those two.
const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { cpus } = require('node:os');
const { join } = require('node:path');

const CASES = ['quotes', 'book', 'scale', 'saxo', 'load', 'order', 'journal', 'flood', 'soak'];

async function main(names) {
  const stray = names.find((name) => !CASES.includes(name));
  if (stray) throw new Error(`There is no case "${stray}". Use ${CASES.join(', ')}.`);
  if (!existsSync(join(__dirname, 'node_modules', '.package-lock.json'))) {
    execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', { cwd: __dirname, stdio: 'inherit' });
  }
  const nodeRed = require('node-red/package.json').version;
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, Node-RED ${nodeRed}\n`);
  for (const name of names.length > 0 ? names : CASES) {
    console.log(`## ${name}\n`);
    await require(`./cases/${name}`)();
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
