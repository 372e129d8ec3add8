import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { TickwireError } from '../../src/model/errors';

const MAIN_FILE = /[\\/]node-red[\\/]lib[\\/]red\.js$/;

/** Where `npm install -g` puts it, on Unix and on Windows, and where the Docker image has it. */
function usualFolders(): string[] {
  const { APPDATA, npm_config_prefix: prefix } = process.env;
  const binaries = dirname(process.execPath);
  const globals = [prefix && join(prefix, 'lib'), join(binaries, '..', 'lib'), APPDATA && join(APPDATA, 'npm')];
  return [...globals.flatMap((folder) => folder || []), '/usr/local/lib', '/usr/lib', '/usr/src/node-red'];
}

/** The main file of the Node-RED that this process runs in, or else of the first that is found from those folders. */
export function findNodeRed(folders: readonly unknown[]): string {
  const running = Object.keys(require.cache).find((file) => MAIN_FILE.test(file));
  if (running) return running;
  const given = folders.filter((folder) => typeof folder === 'string');
  for (const folder of [...given, process.cwd(), __dirname, ...usualFolders()]) {
    try {
      return createRequire(resolve(folder, 'index.js')).resolve('node-red');
    } catch {
      continue;
    }
  }
  const advice = 'Install the package node-red globally, or in the user folder.';
  throw new TickwireError('config', `A backtest needs Node-RED, and cannot find it. ${advice}`);
}
