const assert = require('node:assert/strict');
const { QUICK, playQuick } = require('./quick');

describe('the model: every invariant holds', () => {
  for (const name of QUICK.keys()) {
    it(name, async function () {
      this.timeout(120_000);
      const counts = await playQuick(name).catch((error) => {
        error.message += `\nTo shrink it: node test/model/explain.js ${name}`;
        throw error;
      });
      assert.ok(counts.orders > 0, 'no order was made');
    });
  }
});
