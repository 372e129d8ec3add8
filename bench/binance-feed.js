// Just enough of Binance for every contestant, sending at a set rate. The simulator is too thorough to be this fast.
const { once } = require('node:events');
const { createServer } = require('node:http');
const { setTimeout: delay } = require('node:timers/promises');
const { WebSocketServer } = require('ws');

const BURST_MS = 5;

function listing(symbol) {
  const [, baseAsset, quoteAsset] = /^(.+)(USDT|BTC)$/.exec(symbol);
  const filters = [
    { filterType: 'PRICE_FILTER', minPrice: '0.00001', maxPrice: '1000000', tickSize: '0.00001' },
    { filterType: 'LOT_SIZE', minQty: '0.00001', maxQty: '9000', stepSize: '0.00001' },
  ];
  const rights = { isSpotTradingAllowed: true, orderTypes: ['LIMIT', 'MARKET'], permissionSets: [['SPOT']] };
  return { symbol, status: 'TRADING', baseAsset, quoteAsset, filters, ...rights };
}

class BinanceFeed {
  /** Stream name to `{client, wrapped}`. */
  #listeners = new Map();
  #server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, this.http);
    response.end(JSON.stringify(this.#answer(pathname.split('/').at(-1), Object.fromEntries(searchParams))));
  });

  /** `source` has `symbols`, `next()` giving `[stream, JSON text]`, and for books `snapshot()`. */
  constructor(source) {
    this.source = source;
    new WebSocketServer({ server: this.#server }).on('connection', (client, { url, socket }) => {
      const { pathname, searchParams } = new URL(url, this.http);
      const listener = { client, socket, wrapped: pathname.startsWith('/stream') };
      const listen = (names) => names.forEach((name) => this.#listeners.set(name, listener));
      listen(searchParams.get('streams')?.split('/').filter(Boolean) ?? []);
      client.on('error', () => client.terminate());
      client.on('message', (text) => {
        const { id, method, params } = JSON.parse(text);
        if (method === 'SUBSCRIBE') listen(params);
        const isApi = pathname.startsWith('/ws-api');
        client.send(
          JSON.stringify(isApi ? { id, status: 200, result: this.#answer(method, params) } : { id, result: null }),
        );
      });
    });
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.http = `http://127.0.0.1:${this.#server.address().port}`;
    this.socket = this.http.replace('http', 'ws');
    return this;
  }

  get subscribed() {
    return this.#listeners.size >= this.source.symbols.length;
  }

  /** Sends a burst every 5 ms. Resolves with the number of frames. */
  async play(perSecond, seconds) {
    const start = performance.now();
    const bursts = (seconds * 1000) / BURST_MS;
    const size = (perSecond * BURST_MS) / 1000;
    for (let burst = 1; burst <= bursts; burst++) {
      const sockets = new Set([...this.#listeners.values()].map(({ socket }) => socket));
      for (const socket of sockets) socket.cork();
      for (let frame = 0; frame < size; frame++) {
        const [stream, data] = this.source.next();
        const { client, wrapped } = this.#listeners.get(stream);
        client.send(wrapped ? `{"stream":"${stream}","data":${data}}` : data);
      }
      for (const socket of sockets) socket.uncork();
      await delay(Math.max(0, start + burst * BURST_MS - performance.now()));
    }
    return bursts * size;
  }

  close() {
    this.#server.close();
  }

  #answer(method, params = {}) {
    const { symbols } = this.source;
    const best = (symbol) => ({ symbol, bidPrice: '1.0', bidQty: '1.0', askPrice: '1.1', askQty: '1.0' });
    if (method === 'exchangeInfo') return { serverTime: Date.now(), rateLimits: [], symbols: symbols.map(listing) };
    if (method === 'ticker.book') return params.symbol ? best(params.symbol) : (params.symbols ?? symbols).map(best);
    return method === 'depth' ? this.source.snapshot() : { serverTime: Date.now() };
  }
}

module.exports = { BinanceFeed };
