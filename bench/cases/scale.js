const { contest, ratio } = require('../arena');
const { costs, goals } = require('../report');
const { quotes, tickwire } = require('./contestants');

module.exports = async () => {
  const [results] = await contest(
    {
      '20 symbols, 1 node': tickwire(quotes()),
      '200 symbols, 1 node': tickwire(quotes(200)),
      '20 symbols, 10 nodes': tickwire(quotes(), {}, 10),
    },
    [10_000],
  );
  const [base, symbols, nodes] = Object.values(results);
  const growth = (larger) => (ratio(larger, base) * base.share) / larger.share;
  costs(results, 'quote');
  goals([
    ['Ten times the symbols, per delivered message', growth(symbols), 1.3],
    ['Ten times the nodes, per delivered message', growth(nodes), 1.3],
  ]);
};
