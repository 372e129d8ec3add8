// `node test/model/explain.js <suite> <venue> <seed>`, or `<corner>`:
// shrinks a scenario that fails, and prints it with its journal.
const { drawScenario, play, shrink } = require('./play');
const { QUICK } = require('./quick');

async function main([suite, venue, seed]) {
  const scenario = QUICK.get(suite) ?? drawScenario(suite, venue, Number(seed));
  const failure = await play(scenario).then(
    () => undefined,
    (error) => error,
  );
  if (!failure) return console.log('It passes.');
  const small = await shrink(scenario, failure);
  console.log(JSON.stringify(small.setup));
  for (const step of small.steps) console.log(JSON.stringify(step));
  await play(small, ({ world: { machine } }) => {
    console.log(`\n${machine.disk.durableText(/^journal-.*\.jsonl$/)}`);
    for (const { time, event, message } of machine.events) if (event !== 'heartbeat') console.log(time, event, message);
  });
}

main(process.argv.slice(2)).catch((error) => {
  console.error(`\n${error.invariant ? error.message : error.stack}`);
  process.exitCode = 1;
});
