const { madeUpSymbols, quoteSource } = require('../sources');

const quotes = (count = 20) => quoteSource(madeUpSymbols(count));

const connectionTo = ({ socket }) => ({
  id: 'connection',
  type: 'tickwire-connection',
  venue: 'binance',
  environment: 'custom',
  streamUrl: socket,
  apiUrl: `${socket}/ws-api/v3`,
});

/** `count` market nodes, each on all the symbols. */
function tickwire(source, properties = {}, count = 1) {
  const market = { type: 'tickwire-market', connection: 'connection', symbols: source.symbols.join(), ...properties };
  const markets = Array.from({ length: count }, (_, index) => ({ id: `market${index}`, ...market }));
  return { source, nodes: (feed) => [connectionTo(feed), ...markets] };
}

function peer(name, source) {
  const { symbols } = source;
  return {
    source,
    nodes: ({ http, socket }) => [{ id: 'peer', type: 'bench-peer', peer: name, http, socket, symbols }],
  };
}

function coreNodes(source) {
  const streams = source.symbols.map((symbol) => `${symbol.toLowerCase()}@bookTicker`).join('/');
  const nodes = ({ socket }) => [
    { id: 'client', type: 'websocket-client', path: `${socket}/stream?streams=${streams}`, wholemsg: 'false' },
    { id: 'in', type: 'websocket in', client: 'client', wires: [['json']] },
    { id: 'json', type: 'json', property: 'payload', action: 'obj' },
  ];
  return { source, nodes };
}

module.exports = { coreNodes, peer, quotes, tickwire };
