const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { once } = require('node:events');
const { writeFileSync } = require('node:fs');
const http = require('node:http');
const https = require('node:https');
const { connect } = require('node:net');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { WebSocketServer } = require('ws');
const { systemClock } = require('../../dist/src/model/clock');
const { HttpClient } = require('../../dist/src/transport/http');
const { Socket } = require('../../dist/src/transport/socket');
const { selfSigned } = require('../support/certificate');
const { tempFolder } = require('../support/temp-folder');

/** Runs in a child, since an extra authority can be named only as a process starts. */
const CLIENT = `
  const dist = process.argv[1], host = process.argv[2];
  const { systemClock } = require(dist + '/model/clock');
  const client = new (require(dist + '/transport/http').HttpClient)(systemClock);
  const message = (data, socket) => { console.log(String(data)); void socket.close(); client.close(); };
  const get = (extra) => client.request({ method: 'GET', url: 'https://' + host, ...extra });
  get().then(() => get()).then(() => get({ sending() {} })).then(({ body }) => {
    console.log(body);
    new (require(dist + '/transport/socket').Socket)({ url: 'wss://' + host }, { message }, systemClock);
  });`;

describe('TLS and proxies', () => {
  const identity = selfSigned();
  const authority = join(tempFolder(), 'authority.pem');
  const environment = { ...process.env };
  let venue, proxy, host, proxyUrl, tunnels, proxyMode;

  before(async () => {
    writeFileSync(authority, identity.cert);
    venue = https.createServer(identity, (_request, response) => response.end('reply'));
    new WebSocketServer({ server: venue }).on('connection', (socket) => socket.send('frame'));
    proxy = http.createServer().on('connect', (request, socket) => {
      tunnels.push(request.url);
      socket.on('error', () => socket.destroy());
      if (proxyMode === 'hang') return socket.resume().on('end', () => socket.destroy());
      if (proxyMode === 'refuse')
        return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n');
      const upstream = connect(venue.address().port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
      upstream
        .on('error', () => socket.destroy())
        .pipe(socket)
        .pipe(upstream);
    });
    await Promise.all([venue, proxy].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
    host = `127.0.0.1:${venue.address().port}`;
    proxyUrl = `http://127.0.0.1:${proxy.address().port}`;
  });
  beforeEach(() => {
    [tunnels, proxyMode] = [[], 'open'];
    for (const name of Object.keys(process.env).filter((name) => /proxy/i.test(name))) delete process.env[name];
  });
  after(() => {
    delete process.env.https_proxy;
    Object.assign(process.env, environment);
    for (const server of [venue, proxy]) server.close().closeAllConnections();
  });

  async function runClient(env) {
    const args = ['-e', CLIENT, join(__dirname, '../../dist/src'), host];
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      env: { NODE_EXTRA_CA_CERTS: authority, ...env },
    });
    assert.equal(stdout, 'reply\nframe\n');
  }
  const dial = () => new Socket({ url: `wss://${host}` }, { message: assert.fail }, systemClock);
  async function requestFailure() {
    const client = new HttpClient(systemClock);
    const request = { method: 'POST', url: `https://${host}`, sending: () => undefined };
    return client
      .request(request)
      .then(assert.fail, (error) => error)
      .finally(() => client.close());
  }

  it('tunnels calls and sockets through https_proxy', async () => {
    await runClient({ https_proxy: proxyUrl });
    assert.deepEqual(tunnels, [host, host, host, host]);
  });

  it('obeys no_proxy', async () => {
    await runClient({ HTTPS_PROXY: proxyUrl, no_proxy: 'localhost, 127.0.0.1' });
    assert.deepEqual(tunnels, []);
  });

  for (const route of ['directly', 'through a proxy']) {
    it(`refuses an untrusted certificate ${route}, having sent nothing`, async () => {
      if (route !== 'directly') process.env.https_proxy = proxyUrl;
      assert.match((await dial().ended).message, /self.signed.*not trusted/);
      const { message, facts } = await requestFailure();
      assert.match(message, /not trusted/);
      assert.equal(facts.sent, false);
    });
  }

  it("reports a proxy's refusal as such, with nothing sent", async () => {
    process.env.https_proxy = proxyUrl;
    proxyMode = 'refuse';
    assert.match((await dial().ended).message, /proxy.*407/i);
    const { message, facts } = await requestFailure();
    assert.match(message, /proxy.*407/i);
    assert.equal(facts.sent, false);
  });

  it('closes while a proxy hangs, and leaves no tunnel', async () => {
    process.env.https_proxy = proxyUrl;
    proxyMode = 'hang';
    const socket = dial();
    const [, tunnel] = await once(proxy, 'connect');
    await Promise.all([socket.close(), once(tunnel, 'close')]);
    assert.equal(await socket.opened, false);
  });
});
