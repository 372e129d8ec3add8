const { readFileSync } = require('node:fs');

/** Time passes for the venue too, with the connection closed. */
async function letPass(rig, ms) {
  await rig.shut();
  await rig.clock.advance(ms);
}

const journalLines = (rig) =>
  readFileSync(rig.file(/\.jsonl$/), 'utf8')
    .trim()
    .split('\n')
    .map(JSON.parse);

module.exports = { journalLines, letPass };
