#!/usr/bin/env node
import { messageOf, TickwireError } from '../src/model/errors';
import { backtestCommand } from './backtest-command';
import { replayCommand } from './replay-command';

const UNUSABLE = 2;
const HELP = `Usage: tickwire <command>

  backtest <flows>  Run a flow file through past prices
  replay <file>     Play a rehearsal's file through the mappers

"tickwire <command> --help" says more.`;

async function run([command, ...args]: string[]): Promise<number> {
  if (command === 'backtest') return backtestCommand(args);
  if (command === 'replay') return replayCommand(args, console.log);
  if (command !== '--help' && command !== '-h' && command !== 'help') {
    const problem = command === undefined ? 'Name a command.' : `There is no command ${command}.`;
    throw new TickwireError('config', `${problem}\n\n${HELP}`);
  }
  console.log(HELP);
  return 0;
}

run(process.argv.slice(2)).then(
  (code) => (process.exitCode = code),
  (error: unknown) => {
    console.error(messageOf(error));
    process.exitCode = UNUSABLE;
  },
);
