const { existsSync, readFileSync } = require('node:fs');
const { join, resolve } = require('node:path');

/** Third-party recordings are not part of this repository. */
const FOLDER = process.env.TICKWIRE_RECORDINGS ?? resolve(__dirname, '../../../shared/venues/data');
let noticeGiven = false;

/** Call it in a `describe`: its tests are skipped, with a notice, where the recordings are absent. */
function needsRecordings() {
  before(function () {
    if (existsSync(FOLDER)) return;
    if (!noticeGiven)
      console.log('\nNotice: no recorded traffic found (set TICKWIRE_RECORDINGS); its tests are skipped.');
    noticeGiven = true;
    this.skip();
  });
}

const recordingPath = (name) => join(FOLDER, name);

/** A `.jsonl` file gives the list of its lines' values. */
function readRecording(name) {
  const text = readFileSync(recordingPath(name), 'utf8');
  if (!name.endsWith('.jsonl')) return JSON.parse(text);
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

module.exports = { needsRecordings, readRecording, recordingPath };
