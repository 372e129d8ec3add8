// Each peer as the thinnest node that a user could write round it.
const { createHmac } = require('node:crypto');
const { open } = require('node:fs/promises');
const { join } = require('node:path');

const quietly = (work) => work().catch((error) => console.error(error));

function ccxtClient({ http, socket }) {
  const { pro } = require('ccxt');
  const exchange = new pro.binance({ options: { fetchMarkets: { types: ['spot'] }, fetchMargins: false } });
  exchange.urls.api.public = `${http}/api/v3`;
  exchange.urls.api.ws.spot = `${socket}/ws`;
  return exchange;
}

async function ccxtSymbols(exchange, ids) {
  await exchange.loadHttpProxyAgent();
  await exchange.loadMarkets();
  return ids.map((id) => exchange.market(id).symbol);
}

const streamsOf = (symbols) => symbols.map((symbol) => `${symbol.toLowerCase()}@bookTicker`);

function bareSocket({ socket, symbols }, options) {
  const WebSocket = require('ws');
  return new WebSocket(`${socket}/stream?streams=${streamsOf(symbols).join('/')}`, options);
}

const PEERS = {
  /** The floor: what the socket costs with nothing done. */
  discard: (properties) => bareSocket(properties, { skipUTF8Validation: true }).on('message', () => undefined),
  bare: (properties, send) => bareSocket(properties).on('message', (data) => send(JSON.parse(data).data)),
  binance({ socket, symbols }, send) {
    const { WebsocketClient } = require('binance');
    const silent = { trace() {}, info() {}, error: console.error };
    const client = new WebsocketClient({ wsUrl: `${socket}/stream` }, silent);
    client.on('message', send).subscribe(streamsOf(symbols), 'main');
  },
  async spot({ socket, symbols }, send) {
    const { Spot } = require('@binance/spot');
    const client = await new Spot({ configurationWebsocketStreams: { wsURL: socket } }).websocketStreams.connect();
    for (const symbol of symbols) client.bookTicker({ symbol: symbol.toLowerCase() }).on('message', send);
  },
  async ccxt(properties, send) {
    const exchange = ccxtClient(properties);
    const symbols = await ccxtSymbols(exchange, properties.symbols);
    for (;;) send(await exchange.watchBidsAsks(symbols));
  },
  async ccxtBook(properties, send) {
    const exchange = ccxtClient(properties);
    const [symbol] = await ccxtSymbols(exchange, properties.symbols);
    const top = (side) => Array.from({ length: 10 }, (_, rank) => [side[rank][0], side[rank][1]]);
    for (;;) {
      const { bids, asks } = await exchange.watchOrderBook(symbol, 1000);
      send({ bids: top(bids), asks: top(asks) });
    }
  },
};

function signedOrder(terms, { apiKey, apiSecret }) {
  const params = { ...terms, apiKey, timestamp: Date.now() };
  const text = Object.keys(params)
    .sort()
    .map((name) => `${name}=${params[name]}`)
    .join('&');
  const signature = createHmac('sha256', apiSecret).update(text).digest('hex');
  return JSON.stringify({ id: 1, method: 'order.place', params: { ...params, signature } });
}

module.exports = (RED) => {
  RED.nodes.registerType('bench-peer', function (properties) {
    RED.nodes.createNode(this, properties);
    quietly(async () => PEERS[properties.peer](properties, (payload) => this.send({ payload })));
  });

  RED.nodes.registerType('bench-spot-order', function (properties) {
    RED.nodes.createNode(this, properties);
    const { Spot } = require('@binance/spot');
    const connected = new Spot({ configurationWebsocketAPI: properties.api }).websocketAPI.connect();
    this.on('input', ({ payload }) =>
      quietly(async () => this.send({ payload: await (await connected).orderPlace(payload) })),
    );
  });

  // The floor for an order that is on the disk before it leaves: one line, one sync, a signature, and no check at all.
  RED.nodes.registerType('bench-bare-order', function (properties) {
    RED.nodes.createNode(this, properties);
    const WebSocket = require('ws');
    const socket = new WebSocket(properties.api.wsURL);
    const opened = open(join(RED.settings.userDir, 'orders.jsonl'), 'a');
    socket.on('message', (data) => {
      const { result, error } = JSON.parse(data);
      if (error) console.error(error);
      else this.send({ payload: result });
    });
    this.on('input', ({ payload }) =>
      quietly(async () => {
        const journal = await opened;
        await journal.write(`${JSON.stringify(payload)}\n`);
        await journal.datasync();
        socket.send(signedOrder(payload, properties.api));
      }),
    );
  });
};
