// What the model test lets pass, where, for how long and how often.
const { Violation } = require('./world');

/** However much went wrong meanwhile. */
const LONGEST_RACE_S = 600;

/**
 * By venue, the most that 1,000 scenarios of exits may have. A race must also be over within `seconds` of clear time
 * after its cause. The others leave a bracket `unprotected`, and must end with the flow's first `release`.
 */
const EXCUSES = {
  exitsOvertaken: { seconds: 5, caps: { saxo: 100, roxom: 5 } },
  exitsBlind: { seconds: 5, caps: { saxo: 3, roxom: 3 } },
  exitsOutgrown: { seconds: 5, caps: { roxom: 5 } },
  doubtedAfterUnheardSale: { caps: { binance: 30, saxo: 30, roxom: 30, zenith: 30 } },
  doubtedAfterSaleAndLostStop: { caps: { binance: 30, saxo: 30, roxom: 30 } },
};
/** A short run may meet its few cases early. */
const SPARE = 2;
/** Of the trades, at least this share must have been held against the ledger in full. */
const LEAST_SHARE_CHECKED = 0.5;
const CAPPED = 'excuses stay within their caps';

class Excuses {
  counts = Object.fromEntries(Object.keys(EXCUSES).map((name) => [name, 0]));
  #counted = new Set();

  constructor(world) {
    this.world = world;
  }

  /** Whether it holds here and now, for a cause at `causedAt`. Each `subject` is counted once. */
  grant(name, subject, causedAt) {
    const { venue, setup, hearing, venueClock } = this.world;
    const { seconds, caps } = EXCUSES[name];
    if (causedAt === undefined || setup.paper || !caps[venue.id]) return false;
    const isLate = hearing.clearMs(causedAt) > seconds * 1000 || venueClock.now() - causedAt > LONGEST_RACE_S * 1000;
    if (seconds !== undefined && isLate) return false;
    if (!this.#counted.has(subject)) this.counts[name]++;
    this.#counted.add(subject);
    return true;
  }
}

/** A scenario of the quick set has none but those that it names. */
function requireNoMoreThan(allowed, counts) {
  for (const name of Object.keys(EXCUSES)) {
    if (counts[name] > (allowed[name] ?? 0)) throw new Violation(CAPPED, `${counts[name]} of ${name}`);
  }
}

/** What is wrong with the totals of a long run of that many seeds. */
function breachesOfCaps(venue, seeds, totals) {
  const breaches = Object.entries(EXCUSES).flatMap(([name, { caps }]) => {
    const cap = Math.ceil(((caps[venue] ?? 0) * seeds) / 1000) + SPARE;
    return totals[name] > cap ? `${totals[name]} of ${name}, where the cap is ${cap}` : [];
  });
  const { trades = 0, tradesInFull = 0 } = totals;
  const isTooFew = tradesInFull + SPARE < trades * LEAST_SHARE_CHECKED;
  return isTooFew ? [...breaches, `only ${tradesInFull} of ${trades} trades were checked in full`] : breaches;
}

module.exports = { Excuses, breachesOfCaps, requireNoMoreThan };
