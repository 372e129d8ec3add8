const { useCoreRig } = require('../support/core-rig');
const { recordingContext } = require('../support/venue-context');

const UNSET = { value: null, price: null, stopPrice: null, timeInForce: null, postOnly: false, native: {} };

/** A rig whose `session` is on the venue's simulator with no connection above it. */
function useSession(venue, symbol) {
  const opened = [];
  // Declared before the rig's own checks, so that it runs first.
  afterEach(async () => {
    for (const close of opened.splice(0).reverse()) await close();
  });
  const rig = useCoreRig(venue);
  const { openSession } = require(`../../dist/src/venues/${venue}/session`);
  rig.symbol = symbol ?? rig.symbol;

  return Object.assign(rig, {
    /** Opens another session, as a restart would. */
    async begin() {
      if (!rig.simulator) await rig.simulate();
      const current = async () => rig.front.identity.credentials('token').accessToken;
      const token = rig.front.identity && (await current());
      const tokens = token && { current: async () => token, refused: current, revoked() {}, onRenewed: () => () => {} };
      const options = { increments: 'GOLD-BTC 0.000001 0.01' };
      const { context, abort } = recordingContext(rig.simulator, rig.clock, { tokens, options });
      const session = openSession(context);
      opened.push(() => (abort(), rig.until(session.close())));
      Object.assign(rig, { session, broker: session.broker });
    },
    resolve: (text = rig.symbol) => rig.until(rig.session.resolve(text)),
    async send(terms) {
      const attempt = { signal: new AbortController().signal, sending() {}, observed() {} };
      const whole = { ...UNSET, instrument: await rig.resolve(), wireId: 'w'.repeat(22), ...terms };
      return rig.until(rig.broker.place(whole, attempt));
    },
    /** Keeps all that the account's sink is told. */
    async listen() {
      const seen = { online: [], offline: [], order: [], fill: [], position: [], balance: [] };
      const sink = Object.fromEntries(Object.keys(seen).map((name) => [name, (report) => seen[name].push(report)]));
      opened.push(rig.broker.watch(sink));
      await rig.until(() => seen.online.length > 0);
      return seen;
    },
    /** An order that someone places at the venue itself. */
    elsewhere: (terms) =>
      rig.exchange.place({ symbol: rig.symbol, side: 'sell', quantity: rig.quantity(), timeInForce: 'gtc', ...terms }),
  });
}

module.exports = { useSession };
