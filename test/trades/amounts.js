/** Takes numbers, and gives the exact decimals that the ledger has. */
const traded = (filled, cost, fees = 0, quantity = filled) => ({
  quantity: String(quantity),
  filled: String(filled),
  cost: String(cost),
  fees: String(fees),
});

const tradeOf = (key, entry, more) => ({
  ...{ key, id: key, symbol: 'X', side: 'buy', multiplier: '1', entry, exit: traded(0, 0), entryTime: 1 },
  ...more,
});

/** As a line of the journal would give it back, with no undefined field. */
const plain = (value) => JSON.parse(JSON.stringify(value));

module.exports = { plain, traded, tradeOf };
