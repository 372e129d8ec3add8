// Streams one symbol on the real clock, and reports each bid and notice to its parent.
const { Connection } = require('../../dist/src');

process.once('message', ({ settings, symbol }) => {
  const connection = new Connection(settings);
  connection.onControl(({ payload }) => payload.event === 'notice' && process.send({ notice: payload.message }));
  connection.subscribe(
    { symbols: symbol },
    { message: ({ payload }) => process.send({ bid: payload.bid }), error: console.error },
  );
});
