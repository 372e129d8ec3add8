// Preloaded when BENCH_PROFILE names a folder: each Node-RED leaves a CPU profile there.
const { mkdirSync, writeFileSync } = require('node:fs');
const { Session } = require('node:inspector');
const { join } = require('node:path');

const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.start');
process.on('exit', () =>
  session.post('Profiler.stop', (_error, { profile }) => {
    mkdirSync(process.env.BENCH_PROFILE, { recursive: true });
    writeFileSync(join(process.env.BENCH_PROFILE, `${process.pid}.cpuprofile`), JSON.stringify(profile));
  }),
);
