const { existsSync } = require('node:fs');
const { join, resolve } = require('node:path');

/** The results of other engines are not part of this repository. */
const FOLDER = process.env.TICKWIRE_REFERENCE ?? resolve(__dirname, '../../../shared/reference');

/** Skips that test, with a notice, where the reference results are absent. */
function needsReference(test) {
  if (existsSync(FOLDER)) return;
  console.log('\nNotice: no reference results found (set TICKWIRE_REFERENCE); their test is skipped.');
  test.skip();
}

const referencePath = (name) => join(FOLDER, name);

module.exports = { needsReference, referencePath };
