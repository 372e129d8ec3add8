// Notes this process's writes and syncs, and can make each sync slow. A blocking sync then blocks for that long.
const fs = require('node:fs');
const { setTimeout: delay } = require('node:timers/promises');

const disk = { addedSyncMs: 0, writes: 0, syncs: 0, syncMs: 0 };

function watchBlockingCalls() {
  const never = new Int32Array(new SharedArrayBuffer(4));
  for (const name of ['fsyncSync', 'fdatasyncSync']) {
    const sync = fs[name];
    fs[name] = (descriptor) => {
      const start = performance.now();
      sync(descriptor);
      Atomics.wait(never, 0, 0, disk.addedSyncMs);
      disk.syncs++;
      disk.syncMs += performance.now() - start;
    };
  }
}

async function watchFileHandles() {
  const file = await fs.promises.open(__filename);
  const fileHandle = Object.getPrototypeOf(file);
  await file.close();
  for (const name of ['sync', 'datasync']) {
    const sync = fileHandle[name];
    fileHandle[name] = async function () {
      const start = performance.now();
      await sync.call(this);
      if (disk.addedSyncMs > 0) await delay(disk.addedSyncMs);
      disk.syncs++;
      disk.syncMs += performance.now() - start;
    };
  }
  for (const name of ['write', 'writeFile', 'appendFile']) {
    const write = fileHandle[name];
    fileHandle[name] = function (...args) {
      disk.writes++;
      return write.apply(this, args);
    };
  }
}

watchBlockingCalls();
void watchFileHandles();

module.exports = { disk };
