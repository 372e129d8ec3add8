const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { onVenues, placeElsewhere } = require('./helpers');

onVenues("an account listener's filters", (rig) => {
  it('pick by side, status and origin, and can leave out the snapshot', async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder());
    const listeners = {
      sells: rig.account({ kinds: 'fill', sides: 'sell' }),
      own: rig.account({ kinds: 'fill', origin: 'tickwire' }),
      elsewhere: rig.account({ kinds: 'fill', origin: 'elsewhere' }),
      filled: rig.account({ kinds: 'order', statuses: ['filled'] }),
    };
    const [withSnapshot, without] = [rig.account(), rig.account({ snapshot: false })];
    await rig.clock.advance(1500);
    assert.ok(withSnapshot.messages.some(({ kind, snapshot }) => kind === 'order' && snapshot));
    assert.deepEqual(
      without.messages.filter(({ snapshot }) => snapshot),
      [],
    );

    await rig.act('place', rig.marketOrder());
    placeElsewhere(rig, rig.marketOrder({ side: 'sell' }));
    await rig.clock.advance(1500);
    const sides = Object.entries(listeners).map(([name, seen]) => [name, seen.payloads().map(({ side }) => side)]);
    assert.deepEqual(Object.fromEntries(sides), {
      sells: ['sell'],
      own: ['buy'],
      elsewhere: ['sell'],
      filled: ['buy', 'sell'],
    });
  });
});

describe("an account listener's filters", () => {
  const rig = useCoreRig('binance');

  it('refuse a word that they do not know', async () => {
    await rig.open();
    for (const options of [{ sides: 'long' }, { statuses: 'done' }, { origin: 'me' }]) {
      assert.throws(() => rig.account(options), { code: 'config' });
    }
  });
});
