// `npm run test:mutants -- [words of a name]`: plants each bug in a copy of the compiled code. The quick model test must
// catch every one by a broken invariant, and must pass the copy as it is.
const { execFile } = require('node:child_process');
const { cpSync, readFileSync, symlinkSync, writeFileSync } = require('node:fs');
const { availableParallelism } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { tempFolder } = require('../support/temp-folder');
const { PLANTED_BUGS } = require('./planted-bugs');

const ROOT = join(__dirname, '../..');
const COPIED = ['package.json', 'dist/src', 'test/model', 'test/support'];
const MOST_WORKERS = 4;
const LONGEST_RUN_MS = 600_000;

function copyProject() {
  const copy = tempFolder();
  for (const path of COPIED) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  return copy;
}

const original = (file) => readFileSync(join(ROOT, 'dist/src', file), 'utf8');

const editsOf = (bug) => (bug.also ? [bug, { name: bug.name, ...bug.also }] : [bug]);

function mutated({ name, file, from, to }) {
  const text = original(file);
  const count =
    from instanceof RegExp ? [...text.matchAll(new RegExp(from, 'gm'))].length : text.split(from).length - 1;
  if (count !== 1) throw new Error(`"${name}": ${file} has this text ${count} times, not once: ${from}`);
  return text.replace(from, to);
}

/** Resolves with "passed", "broken: …" or "crashed: …". */
function runQuickTest(copy, likeliest = '') {
  const args = [join(copy, 'test/model/quick.js'), likeliest];
  return promisify(execFile)(process.execPath, args, { timeout: LONGEST_RUN_MS }).then(
    ({ stdout }) => stdout.trim(),
    (error) => `crashed: ${error.message}`,
  );
}

async function checkBug(copy, bug) {
  const write = (file, text) => writeFileSync(join(copy, 'dist/src', file), text);
  for (const edit of editsOf(bug)) write(edit.file, mutated(edit));
  const result = await runQuickTest(copy, bug.likeliest);
  for (const { file } of editsOf(bug)) write(file, original(file));
  const isCaught = result.startsWith('broken');
  console.log(`${isCaught ? 'caught' : 'MISSED'}  ${bug.name}: ${result}`);
  return isCaught;
}

async function checkUnchanged(copy) {
  const result = await runQuickTest(copy);
  console.log(`The unchanged copy: ${result}`);
  return result === 'passed';
}

async function main(words) {
  const bugs = PLANTED_BUGS.filter(({ name }) => name.includes(words));
  if (bugs.length === 0) throw new Error(`No planted bug has "${words}" in its name.`);
  // A text that no longer matches stops the run before it has taken any time.
  for (const edit of bugs.flatMap(editsOf)) mutated(edit);
  const jobs = [checkUnchanged, ...bugs.map((bug) => (copy) => checkBug(copy, bug))];
  let failures = 0;
  const work = async () => {
    const copy = copyProject();
    for (let job = jobs.shift(); job; job = jobs.shift()) if (!(await job(copy))) failures++;
  };
  await Promise.all(Array.from({ length: Math.min(MOST_WORKERS, availableParallelism()) }, work));
  console.log(failures === 0 ? `All ${bugs.length} planted bugs were caught.` : `${failures} of the checks failed.`);
  if (failures > 0) process.exitCode = 1;
}

main(process.argv.slice(2).join(' ')).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
