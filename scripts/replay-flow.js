const CHANNELS = { bookTicker: 'quote', ticker: 'ticker', trade: 'trade', 'depth@100ms': 'book' };

/** A market node for each kind of stream that the recording has. */
function replayFlow({ addresses, streams }) {
  const markets = [...streams].flatMap(([stream, symbols]) => {
    const interval = /^kline_(.+)/.exec(stream)?.[1];
    const channel = interval ? 'candle' : CHANNELS[stream];
    return channel ? [{ type: 'tickwire-market', channel, interval, symbols: symbols.join(', ') }] : [];
  });
  const nodes = [{ type: 'tickwire-control' }, ...markets];
  const wired = (node, row) => [
    {
      ...node,
      id: `source-${row}`,
      z: 'replay',
      connection: 'recording',
      x: 260,
      y: 60 + 70 * row,
      wires: [[`debug-${row}`]],
    },
    {
      id: `debug-${row}`,
      type: 'debug',
      z: 'replay',
      name: node.channel ?? 'events',
      active: true,
      x: 600,
      y: 60 + 70 * row,
      wires: [],
    },
  ];
  return [
    { id: 'replay', type: 'tab', label: 'Replay' },
    {
      id: 'recording',
      type: 'tickwire-connection',
      name: 'Recording',
      venue: 'binance',
      environment: 'custom',
      ...addresses,
    },
    ...nodes.flatMap(wired),
  ];
}

module.exports = { replayFlow };
