// Brings a fresh or changed clone to a runnable state. It runs before any dependency exists, so it imports none.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const run = (command) => execSync(command, { cwd: fileURLToPath(root), stdio: 'inherit' });
const modified = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  console.log('Installing dependencies');
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}
run('node scripts/build.mjs');
