const assert = require('node:assert/strict');
const { addTo, drawScenario, play } = require('./play');
const { QUICK } = require('./quick');

for (const [suite, venues] of Object.entries(QUICK)) {
  describe(`the model: random ${suite} under random faults`, () => {
    for (const [venue, seeds] of Object.entries(venues)) {
      it(`${venue}: every invariant holds`, async function () {
        this.timeout(180_000);
        const totals = {};
        for (const seed of seeds) {
          const { faults, counts } = await play(drawScenario(suite, venue, seed)).catch((error) => {
            error.message += `\nTo shrink it: node test/model/explain.js ${suite} ${venue} ${seed}`;
            throw error;
          });
          addTo(addTo(totals, faults), counts);
        }
        assert.ok(totals['power cut'] > 0 && totals.fills > 0, `too little happened: ${JSON.stringify(totals)}`);
      });
    }
  });
}
