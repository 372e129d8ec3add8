/** What a connection would hand to a session, with everything that the session reports kept for the test to read. */
function recordingContext(simulator, clock, overrides = {}) {
  const lifetime = new AbortController();
  const links = new Set();
  const notices = [];
  const link = (name) => {
    const record = { name, state: 'connecting', errors: [] };
    links.add(record);
    return {
      connecting: () => (record.state = 'connecting'),
      up: () => (record.state = 'up'),
      down: (error) => {
        record.state = 'down';
        record.errors.push(error);
      },
      release: () => links.delete(record),
    };
  };
  const context = {
    environment: 'custom',
    trading: 'venue',
    addresses: simulator.front.addresses,
    login: simulator.front.login,
    credentials: simulator.front.credentials,
    tokens: null,
    account: '',
    options: {},
    clock,
    signal: lifetime.signal,
    link,
    notify: (event, message, extra) => notices.push({ event, message, ...extra }),
    ...overrides,
  };
  return { context, links, notices, abort: () => lifetime.abort() };
}

module.exports = { recordingContext };
