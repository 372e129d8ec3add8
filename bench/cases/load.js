// What the package adds to Node-RED's start: the time to load its code, and the heap that stays.
const { LONG, median, startBenchNodeRed } = require('../arena');
const { goals } = require('../report');

const STARTS = LONG ? 7 : 3;

async function measure(link, path) {
  const nodeRed = await startBenchNodeRed([], { link });
  return nodeRed.read(path).finally(() => nodeRed.stop());
}

module.exports = async () => {
  const loads = [];
  const heaps = [];
  for (let start = 0; start < STARTS; start++) {
    loads.push(await measure(false, 'load'));
    heaps.push((await measure(true, 'meters?gc')).heapUsed - (await measure(false, 'meters?gc')).heapUsed);
  }
  goals([
    [`Loading ${loads[0].files} files, ms`, median(loads.map(({ ms }) => ms)), 100],
    ['Heap on top of Node-RED, MB', median(heaps) / 1e6, 5],
  ]);
};
