const assert = require('node:assert/strict');
const { WITH_ORDERS, onEachVenue, onVenue, outcomes, stepOf } = require('./rehearsal-rig');

/** The steps after the first that make an order call on that venue. */
function laterCalls({ id, actions, heldExits }) {
  const steps = [actions.includes('amend') && 'amend', 'cancel', 'buy', ...(heldExits ? ['exits', 'trail'] : [])];
  return [...steps, id === 'zenith' && 'stopOrder', 'close'].filter(Boolean);
}

onEachVenue('a rehearsal that is cut short', (rig, venue, inTurn) => {
  for (const step of laterCalls(venue)) {
    inTurn(`leaves nothing when the venue refuses at ${step}`, async () => {
      await rig.open();
      rig.atOrderCall(step, () => (rig.faults.refuseOrders = 'Not now'));
      const finished = rig.connection.rehearse(WITH_ORDERS);
      await rig.until(() => rig.connection.rehearsalOverview().latest?.steps.some(({ name }) => name === step));
      rig.faults.refuseOrders = null;
      const result = await rig.until(finished);
      assert.deepEqual([outcomes(result, 'failed')[0], stepOf(result, 'cleanUp').outcome], [step, 'passed']);
      rig.assertNothingLeft();
    });
  }

  for (const step of ['limit', ...laterCalls(venue)]) {
    inTurn(`is cleaned up at the next start after a crash at ${step}`, async () => {
      const settings = { trading: step === 'buy' ? 'paper' : 'venue' };
      await rig.open(settings);
      await rig.crashAt(step, settings);
      assert.equal(rig.connection.rehearsalOverview().latest.ok, false);
      await rig.cleanedUp();
      rig.assertNothingLeft();
      assert.equal(stepOf(rig.connection.rehearsalOverview().latest, 'cleanUp').outcome, 'passed');
      assert.deepEqual(rig.heard('unprotected'), []);
    });
  }

  inTurn('is undone before a deploy closes the connection', async () => {
    await rig.open({ trading: 'off' });
    const { connection } = rig;
    rig.atOrderCall('buy', () => void connection.close());
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([result.ok, rig.exchange.fills.length], [false, 2]);
    rig.assertNothingLeft();
  });
});

onVenue('roxom', 'a rehearsal that is cut short', (rig) => {
  it('fails where the exits are not held as asked', async () => {
    await rig.open();
    rig.front.inject.ignoredExit = 'stopLoss';
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual(outcomes(result, 'failed'), ['exits']);
    assert.equal(result.guesses.find(({ name }) => name === 'exitsAreOrders').verdict, 'refuted');
    rig.assertNothingLeft();
  });

  it('keeps trying while the venue refuses the close, and starts no other meanwhile', async () => {
    await rig.open({ trading: 'paper' });
    rig.atOrderCall('close', () => (rig.faults.refuseOrders = 'Maintenance'));
    const result = await rig.rehearse(WITH_ORDERS);
    assert.match(stepOf(result, 'cleanUp').message, /is not sold.*keeps trying/);
    await rig.fails(rig.rehearse(WITH_ORDERS), 'denied', /not cleaned up/);
    rig.faults.refuseOrders = null;
    await rig.cleanedUp();
    rig.assertNothingLeft();
  });

  it('waits for release after an order that may be live, also on paper', async () => {
    await rig.open({ trading: 'paper' });
    rig.atOrderCall('buy', () => rig.faults.orderCalls.push('lose-request'));
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'cleanUp').message, /may be live.*release/);
    rig.connection.command('release');
    await rig.cleanedUp();
    rig.assertNothingLeft();
  });
});

onVenue('saxo', 'a rehearsal that is cut short', (rig) => {
  it('sells nothing beside an exit that may be live, and says that release ends the wait', async () => {
    await rig.open();
    rig.atOrderCall('exits', () => rig.faults.orderCalls.push('lose-request'));
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'cleanUp').message, /may be live.*release/);
    assert.equal(rig.exchange.fills.length, 1);
    rig.connection.command('release');
    await rig.cleanedUp();
    rig.assertNothingLeft();
  });
});
