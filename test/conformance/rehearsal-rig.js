const assert = require('node:assert/strict');
const { cpSync, existsSync } = require('node:fs');
const { VENUES } = require('../../dist/src');
const { useCoreRig } = require('../support/core-rig');
const { tempFolder } = require('../support/temp-folder');

const WITH_ORDERS = { orders: true, maxValue: 10_000 };

function extend(rig) {
  return Object.assign(rig, {
    rehearse: (request) => rig.until(rig.connection.rehearse(request), 600_000),

    /** Runs `plant` once, as the first order call of that step reaches the venue, and before it is carried out. */
    atOrderCall(step, plant) {
      const { faults, connection } = rig;
      const run = faults.runOrderCall.bind(faults);
      faults.runOrderCall = (call) => {
        const { running } = connection.rehearsalOverview().latest ?? {};
        // Exits follow the fill by themselves, perhaps before their step has begun.
        if (step === 'exits' ? rig.exchange.fills.length === 0 : running !== step) return run(call);
        faults.runOrderCall = run;
        plant();
        return run(call);
      };
    },

    /** The venue carries that step's call out, the process dies before the reply, and a new one starts. */
    async crashAt(step, settings) {
      const copy = tempFolder();
      let isDead = false;
      rig.atOrderCall(step, () => {
        cpSync(rig.stateDir, copy, { recursive: true, filter: (path) => !path.endsWith('locks') });
        if (existsSync(`${rig.stateDir}.key`)) cpSync(`${rig.stateDir}.key`, `${copy}.key`);
        rig.faults.orderCalls.push('no-reply');
        rig.faults.runOrderCall = () => undefined;
        isDead = true;
      });
      void rig.connection.rehearse(WITH_ORDERS);
      await rig.until(() => isDead);
      // What the old connection still does must reach neither the venue nor the disk.
      rig.connection.command('disconnect');
      await rig.shut();
      delete rig.faults.runOrderCall;
      Object.assign(rig, { stateDir: copy, control: [] });
      await rig.open(settings);
      rig.connection.resumeExits();
    },

    cleanedUp: () => rig.until(() => rig.heard('notice').find(({ detail }) => detail?.cleanedUp), 600_000),

    /** All that was bought has been sold, but for what is less than a step and a fee. */
    assertNothingLeft(orderIds = [], fillsBefore = 0) {
      assert.deepEqual(
        rig.exchange.openOrders().map(({ id }) => id),
        orderIds,
      );
      const held = rig.exchange.fills
        .slice(fillsBefore)
        .reduce((total, { side, quantity }) => total + (side === 'buy' ? 1 : -1) * quantity, 0);
      const dust = rig.venue.buyFeeInBase ? rig.market.listing.step * 1.001 : 0;
      assert.ok(held >= 0 && held <= dust, `${held} is held`);
    },
  });
}

const outcomes = ({ steps }, wanted) => steps.filter(({ outcome }) => outcome === wanted).map(({ name }) => name);
const stepOf = ({ steps }, wanted) => steps.find(({ name }) => name === wanted);

function onVenue(venue, title, declare) {
  describe(`${venue}: ${title}`, () => {
    const rig = extend(useCoreRig(venue));
    declare(rig, rig.venue);
  });
}

/** `inTurn` declares a test that the venues take turns at, unless REHEARSALS is `all`. */
function onEachVenue(title, declare) {
  const turns = new Map();
  for (const [index, { declaration }] of VENUES.entries()) {
    const inTurn = (name, test) => {
      if (!turns.has(name)) turns.set(name, index === 0 ? turns.size % VENUES.length : index);
      if (process.env.REHEARSALS === 'all' || turns.get(name) === index) it(name, test);
    };
    onVenue(declaration.id, title, (rig, venue) => declare(rig, venue, inTurn));
  }
}

module.exports = { WITH_ORDERS, onEachVenue, onVenue, outcomes, stepOf };
