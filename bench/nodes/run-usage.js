// Preloaded into a backtest's process. It notes what the process has used, just before its result goes out.
const { writeFileSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

if (isMainThread && process.send) {
  const send = process.send.bind(process);
  process.send = (message, ...rest) => {
    if (message.kind === 'result') writeFileSync(process.env.BENCH_USAGE_FILE, JSON.stringify(process.resourceUsage()));
    // The process is then killed, and a profile is written only at an exit.
    if (message.kind === 'result' && process.env.BENCH_PROFILE) process.emit('exit');
    return send(message, ...rest);
  };
}
