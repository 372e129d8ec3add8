const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const root = mkdtempSync(join(tmpdir(), 'tickwire-test-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

/** A new empty folder, removed when the test run ends. */
function tempFolder() {
  return mkdtempSync(join(root, 'dir-'));
}

module.exports = { tempFolder };
