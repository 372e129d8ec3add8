const assert = require('node:assert/strict');
const helper = require('node-red-node-test-helper');
const { startSimulator } = require('../../dist/src/simulator');
const { forEachVenue } = require('../conformance/harness');

forEachVenue("the connection form's routes", (bench, venue) => {
  const post = (route, body) => bench.clock.until(helper.request().post(`/tickwire/${route}`).send(body).then());
  const draft = (changes, id = 'new') => {
    const { credentials, ...config } = bench.settings(changes);
    return { id, config, credentials };
  };
  const storedSecrets = () =>
    Object.fromEntries(Object.keys(bench.simulator.front.credentials).map((name) => [name, '__PWRD__']));
  const results = ({ body }) => Object.fromEntries(body.steps.map(({ step, result }) => [step, result]));
  const failure = ({ body }) => body.steps.find(({ result }) => result === 'failed');
  const emptyFlow = async () => (await bench.start({})).deploy('full', {});

  it('tests a connection that is not deployed, with no order and no secret in the reply', async () => {
    await emptyFlow();
    const reply = await post('test', draft());
    const { address, login, permissions, quote } = results(reply);
    assert.deepEqual(
      [failure(reply), address, login, permissions, quote],
      [undefined, 'passed', 'passed', 'passed', 'passed'],
    );
    assert.equal(bench.simulator.faults.orderCallCount, 0);
    for (const secret of Object.values(bench.simulator.front.credentials)) assert.ok(!reply.text.includes(secret));
  });

  it("fails at the login with another account's credentials, and at the address where nothing listens", async () => {
    await emptyFlow();
    const other = await startSimulator(venue.id, { clock: bench.clock, stepMs: 0 });
    await other.close();
    const credentials = { ...other.front.credentials, apiKey: 'another0key' };
    assert.equal(failure(await post('test', draft({ credentials }))).step, 'login');
    const { step, message } = failure(await post('test', draft(other.front.addresses)));
    assert.deepEqual([step, /ECONNREFUSED/.test(message)], ['address', true]);
    bench.simulator.front.violations.length = 0;
  });

  it('sends stored secrets only to the addresses stored with them', async () => {
    await bench.connected({});
    assert.equal(results(await post('test', draft({ credentials: storedSecrets() }, 'connection'))).login, 'passed');
    const other = await startSimulator(venue.id, { clock: bench.clock, stepMs: 0 });
    other.server.onRequest = other.server.onUpgrade = () => bench.simulator.front.violations.push('It was contacted.');
    try {
      const moved = draft({ streamUrl: other.front.addresses.streamUrl, credentials: storedSecrets() }, 'connection');
      assert.match(failure(await post('test', moved)).message, /only to the addresses stored with them/);
      assert.equal((await post('symbols', { ...moved, text: 'a' })).status, 400);
    } finally {
      await other.close();
    }
  });

  it("completes a symbol from the venue's list", async () => {
    await emptyFlow();
    const { body } = await post('symbols', { ...draft(), text: bench.symbol.slice(0, 3).toLowerCase() });
    assert.ok(body.matches.some(({ symbol }) => symbol === bench.symbol));
  });
});

forEachVenue("the sidebar's routes", (bench) => {
  const answered = (request) => bench.clock.until(request.then());
  const view = async () => (await answered(helper.request().get('/tickwire/overview'))).body.connections[0];
  const press = (route, body) =>
    answered(
      helper
        .request()
        .post(`/tickwire/${route}`)
        .send({ id: 'connection', ...body }),
    );

  it('shows and cancels an order, but not for an answer that was given in another mode', async () => {
    const flow = await bench.connected({ order: { type: 'order' } });
    const { id, symbol } = (await flow.send('order', { payload: bench.restingOrder() })).payload;
    const { mode, account, events } = await view();
    assert.deepEqual([account.orders.map((order) => order.id), events.at(-1).event], [[id], 'connected']);

    const stale = await press('order/cancel', { mode: { ...mode, trading: 'paper' }, request: { id, symbol } });
    assert.deepEqual([stale.status, stale.body.code, (await view()).account.orders.length], [400, 'denied', 1]);
    assert.equal((await press('order/cancel', { mode, request: { id, symbol } })).body.status, 'cancelled');
    assert.deepEqual((await view()).account.orders, []);
  });

  it('opens nothing for a connection that no node uses', async () => {
    await bench.start({ control: { type: 'alert', level: 1 } });
    const { state, account } = await view();
    assert.deepEqual([state, account, (await view()).state], ['idle', null, 'idle']);
  });
});
