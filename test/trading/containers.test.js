const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { join } = require('node:path');
const { tempFolder } = require('../support/temp-folder');

/** What Docker gives a container, as far as a lock can tell: process ids and a network of its own. */
const CONTAINER = ['--pid', '--net', '--fork', '--kill-child'];
const HOLD_LOCK = `
  require(${JSON.stringify(require.resolve('../../dist/src/trading/journal/folder-lock'))})
    .lockFile(process.argv[1])
    .then((lock) => console.log(JSON.stringify({ pid: process.pid, hasLock: lock !== null })));
  process.stdin.resume();`;

describe("the journal's lock, between containers that share a folder", () => {
  const containers = [];

  async function start(path) {
    const container = spawn('unshare', [...CONTAINER, process.execPath, '-e', HOLD_LOCK, path]);
    // The pipes close only when the process inside has gone too.
    const gone = once(container, 'close');
    const kill = () => (container.kill('SIGKILL'), gone);
    containers.push({ kill });
    const [line] = await once(container.stdout, 'data');
    return { ...JSON.parse(line), kill };
  }

  before(function () {
    if (spawnSync('unshare', [...CONTAINER, 'true']).status === 0) return;
    console.log('Skipped: the lock between containers. It needs unshare, and the right to use it.');
    this.skip();
  });
  after(() => Promise.all(containers.map(({ kill }) => kill())));

  it('keeps the second out, and does not outlive kill -9, though each has the process id 1', async () => {
    const path = join(tempFolder(), 'journal.jsonl');
    const first = await start(path);
    const second = await start(path);
    await first.kill();
    const third = await start(path);
    assert.deepEqual(
      [first, second, third].map(({ pid, hasLock }) => [pid, hasLock]),
      [
        [1, true],
        [1, false],
        [1, true],
      ],
    );
  });
});
