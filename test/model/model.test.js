const assert = require('node:assert/strict');
const { play } = require('./play');
const { QUICK } = require('./quick');

describe('the model: every invariant holds', () => {
  for (const [name, scenario] of QUICK) {
    it(name, async function () {
      this.timeout(120_000);
      const { counts } = await play(scenario).catch((error) => {
        error.message += `\nTo shrink it: node test/model/explain.js ${name}`;
        throw error;
      });
      assert.ok(counts.orders > 0, 'no order was made');
    });
  }
});
