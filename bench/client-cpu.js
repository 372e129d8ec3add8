// Tells the client's CPU time from that of the simulator and the virtual clock, which run in the same process.
const { Session } = require('node:inspector/promises');

const SAMPLE_US = 500;

/** The innermost frame of this project says whose a sample is. */
function clientShare({ nodes }) {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const hits = { client: 0, other: 0 };
  function visit({ callFrame: { url, functionName }, hitCount, children = [] }, above) {
    let owner = above;
    if (/\/dist\/src\/simulator\/|\/test\//.test(url)) owner = 'other';
    // Both sides use the model's helpers.
    else if (/\/dist\/src\/(?!model\/)/.test(url)) owner = 'client';
    if (functionName !== '(idle)') hits[owner] += hitCount;
    for (const child of children) visit(byId.get(child), owner);
  }
  visit(nodes[0], 'other');
  return hits.client / (hits.client + hits.other);
}

/** In ms: the whole process's, and the client's share of it. */
async function cpuOf(work) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: SAMPLE_US });
  await session.post('Profiler.start');
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  const { profile } = await session.post('Profiler.stop');
  session.disconnect();
  const all = (user + system) / 1000;
  return { all, client: all * clientShare(profile), profile };
}

module.exports = { cpuOf };
