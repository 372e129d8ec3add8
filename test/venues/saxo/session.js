const { setMaxListeners } = require('node:events');
const { openSession } = require('../../../dist/src/venues/saxo/session');
const { recordingContext } = require('../../support/venue-context');

/** Opens sessions on the rig's simulator with no connection above them, to call the broker as the order path does. */
function useSessions(rig) {
  const opened = [];
  const closeAll = async () => {
    for (const { session, abort } of opened.splice(0)) {
      abort();
      await rig.until(session.close());
    }
  };
  const open = async (overrides) => {
    if (!rig.simulator) await rig.simulate();
    const { accessToken } = rig.front.identity.credentials('token');
    const current = async () => accessToken;
    const tokens = { current, refused: current, revoked() {}, onRenewed: () => () => undefined };
    const { context, ...records } = recordingContext(rig.simulator, rig.clock, { tokens, ...overrides });
    setMaxListeners(0, context.signal);
    opened.push({ ...records, session: openSession(context) });
    return opened.at(-1);
  };
  return { open, closeAll };
}

/** An attempt that keeps what it is handed. */
function newAttempt() {
  const seen = [];
  return { signal: new AbortController().signal, sending() {}, observed: (reply) => seen.push(reply), seen };
}

module.exports = { useSessions, newAttempt };
