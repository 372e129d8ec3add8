const assert = require('node:assert/strict');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { text } = require('node:stream/consumers');
const { startSimulator } = require('../../dist/src/simulator');
const { startNodeRed } = require('../support/node-red-process');
const { readExample } = require('./tools');

const POLL_MS = 50;

/** A Debug node, to be wired to whatever a test listens to. */
const probe = (id, z) => ({ id, type: 'debug', z, x: 0, y: 0 });

function find(flows, type, name) {
  const node = flows.find((other) => other.type === type && (name === undefined || other.name === name));
  assert.ok(node, `The example has no ${type} node ${name ?? ''}`);
  return node;
}

/** Sends a copy of all that the node sends to a Debug node of that id. */
function listenTo(flows, node, id) {
  node.wires[0].push(id);
  flows.push(probe(id, node.z));
}

/** For what Node-RED does not report, such as the state of the venue. */
async function eventually(holds) {
  const deadline = Date.now() + 25_000;
  while (!holds()) {
    assert.ok(Date.now() < deadline, `Waited in vain for ${holds}`);
    await new Promise((done) => setTimeout(done, POLL_MS));
  }
}

/** Call it in a `describe`. It runs examples, and after each test ends them and fails on an error in their logs. */
function exampleRig() {
  let webhook, posts, running, venues;

  before(async () => {
    webhook = createServer(async (request, response) => {
      posts.push(await text(request));
      response.end();
    }).listen(0, '127.0.0.1');
    await once(webhook, 'listening');
  });
  beforeEach(() => {
    posts = [];
    running = [];
    venues = [];
  });
  afterEach(async () => {
    await Promise.all(running.map((nodeRed) => nodeRed.stop()));
    await Promise.all(venues.map((venue) => venue.close()));
    const errors = running.flatMap(({ log }) => log.filter((line) => line.includes('[error]')));
    assert.deepEqual(errors, []);
  });
  after(() => webhook.close());

  /** A Binance whose prices move only when told, and which outlives a restart of Node-RED. */
  async function startVenue(options) {
    venues.push(await startSimulator('binance', { stepMs: 0, seed: 1, ...options }));
    return venues.at(-1);
  }

  /** As imported, but for the webhook's port. With `venue`, the connection goes there. `edit` may change the flow. */
  async function run(name, { venue, edit, credentials = {}, ...options } = {}) {
    const flows = readExample(name);
    for (const node of flows.filter(({ type }) => type === 'http request')) {
      node.url = node.url.replace('127.0.0.1:8080', `127.0.0.1:${webhook.address().port}`);
    }
    if (venue) {
      const connection = find(flows, 'tickwire-connection');
      Object.assign(connection, { environment: 'custom' }, venue.front.addresses);
      credentials[connection.id] = venue.front.credentials;
    }
    edit?.(flows);
    const nodeRed = await startNodeRed({ flows, credentials, ...options });
    running.push(nodeRed);
    return Object.assign(nodeRed, {
      flows,
      press: (label) => nodeRed.inject(find(flows, 'inject', label).id),
      /** Resolves with that Debug node's message of that number, counted from 1. */
      nth: (debug, count) => nodeRed.until(() => nodeRed.received(debug)[count - 1], `message ${count} at ${debug}`),
    });
  }

  async function posted(pattern) {
    await eventually(() => posts.some((body) => pattern.test(body))).catch(() =>
      assert.fail(`No post is like ${pattern}: ${JSON.stringify(posts)}`),
    );
    return posts.find((body) => pattern.test(body));
  }

  return { run, startVenue, posted, posts: () => posts };
}

module.exports = { eventually, exampleRig, find, listenTo, probe };
