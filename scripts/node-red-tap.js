// Preloaded into a Node-RED child process. It reports from the first moment on, which the editor's socket cannot.
const { createRequire } = require('node:module');

const { events, hooks } = createRequire(process.argv[1])('@node-red/util');

function report(event, detail) {
  try {
    process.send({ event, detail }, () => undefined);
  } catch {
    // A message that is not JSON, such as one from an HTTP In node, is left out.
  }
}

events.on('flows:started', () => report('started'));
events.on('node-status', ({ id, status }) => report('status', { id, ...status }));
events.on('runtime-event', ({ id, payload }) => {
  if (id === 'runtime-state' && payload?.error) report('stalled', payload);
});
hooks.add('onReceive.tap', ({ msg, destination: { node } }) => {
  if (node?.type === 'debug') report('debug', { id: node.id, name: node.name, msg });
});
// Node-RED must not outlive whoever started it.
process.on('disconnect', () => process.emit('message', 'shutdown') || process.exit(1));
