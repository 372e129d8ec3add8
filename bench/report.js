function table(header, rows) {
  for (const cells of [header, header.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`);
  console.log();
}

function costs(results, unit) {
  const row = ([name, { cost, share }]) => [name, cost.toFixed(2), `${(share * 100).toFixed(1)}%`];
  table(['Contestant', `µs per ${unit}`, 'Delivered'], Object.entries(results).map(row));
}

/** Each row is a name, the figure and the most that it should be. */
function goals(rows) {
  const row = ([name, figure, most]) => [name, figure.toFixed(2), most, figure <= most ? 'yes' : 'NO'];
  table(['Case', 'Measured', 'At most', 'Reached'], rows.map(row));
}

module.exports = { costs, goals, table };
