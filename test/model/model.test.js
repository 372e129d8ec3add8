const assert = require('node:assert/strict');
const { VENUES } = require('../../dist/src');
const { checkModel } = require('./model');

describe('random orders under random faults', () => {
  for (const { declaration } of VENUES) {
    it(`${declaration.label}: no order doubled, no fill lost or repeated, no limit passed`, async function () {
      this.timeout(120_000);
      const { faults, fills } = await checkModel(declaration, { seed: 3, numRuns: 12 });
      assert.ok(faults > 30 && fills > 10, `only ${faults} faults and ${fills} fills`);
    });
  }
});
