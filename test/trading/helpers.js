const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { VENUES } = require('../../dist/src');
const { big } = require('../../dist/src/model/decimal');
const { useCoreRig } = require('../support/core-rig');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Declares the tests once for each venue whose declaration fits. */
function onVenues(title, declare, fits = () => true) {
  for (const { declaration } of VENUES.filter((venue) => fits(venue.declaration))) {
    describe(`${declaration.label}: ${title}`, () => declare(useCoreRig(declaration.id), declaration));
  }
}

/** Time passes for the venue too, with the connection closed. */
async function letPass(rig, ms) {
  await rig.shut();
  await rig.clock.advance(ms);
}

/** As `letPass`, and then with new credentials, since a login may not last that long. */
async function letPassAndLogIn(rig, ms) {
  await letPass(rig, ms);
  assert.deepEqual(rig.front.violations, []);
  await rig.simulate({ exchange: rig.exchange });
}

const journalLines = (rig) =>
  readFileSync(rig.file(/\.jsonl$/), 'utf8')
    .trim()
    .split('\n')
    .map(JSON.parse);

/** The whole answer, with `duplicate`. */
const placeAnswer = (rig, request) => rig.until(rig.connection.place(request), 10 * MINUTE);

/** An order that a person makes in the venue's own app. */
const placeElsewhere = (rig, request) => rig.exchange.place({ timeInForce: 'gtc', ...request });

/** Fills that much of the one order that rests, or all of it, and lets its events arrive. */
async function fillResting(rig, quantity) {
  const resting = rig.exchange.openOrders();
  assert.equal(resting.length, 1);
  rig.exchange.fill(resting[0].id, quantity);
  await rig.clock.advance(1500);
}

const total = (items) => items.reduce((sum, { quantity }) => sum.plus(quantity), big(0)).toNumber();

/** Opens the connection with a listener for fills, as an account node of that id would be. */
async function openListening(rig, id, settings) {
  await rig.open(settings);
  const seen = rig.account({ id, kinds: 'fill' });
  await rig.ready();
  return seen;
}

const notices = (rig, words) => rig.heard('notice').filter(({ message }) => words.test(message));

module.exports = {
  DAY,
  HOUR,
  MINUTE,
  fillResting,
  journalLines,
  letPass,
  letPassAndLogIn,
  notices,
  onVenues,
  openListening,
  placeAnswer,
  placeElsewhere,
  total,
};
