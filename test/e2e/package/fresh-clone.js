const { execFileSync } = require('node:child_process');
const { cpSync, existsSync } = require('node:fs');
const { join } = require('node:path');
const { PACKAGE_ROOT } = require('../../../scripts/node-red');
const { tempFolder } = require('../../support/temp-folder');

/** `npm run` leaves variables that would point a nested npm at this project. */
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|INIT_CWD)/.test(name)),
);

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env: ENV, encoding: 'utf8', stdio: 'pipe' });

/** A git repository with the working tree's files, and nothing installed or built. */
function freshClone() {
  const folder = tempFolder();
  const files = run(PACKAGE_ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((name) => name && existsSync(join(PACKAGE_ROOT, name))))
    cpSync(join(PACKAGE_ROOT, file), join(folder, file));
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    'commit',
    '--no-gpg-sign',
    '-m',
    'Test',
  );
  return folder;
}

/** Installs into a new folder, with the flags of Node-RED's palette manager unless others are given. */
function install(packages, flags = ['--omit=dev', '--engine-strict']) {
  const folder = tempFolder();
  run(folder, 'npm', 'install', '--prefix', folder, '--no-audit', '--no-fund', ...flags, ...packages);
  return folder;
}

module.exports = { ENV, freshClone, install, run };
