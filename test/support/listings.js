/** For the simulator's `extraListings`. `describe(index)` gives each its `symbol`, and whatever else differs. */
function madeUpListings(count, describe) {
  const usual = { name: '', base: null, currency: 'USD', price: '10', tick: '0.01', step: '1', lot: '10' };
  return Array.from({ length: count }, (_, index) => ({ ...usual, ...describe(index) }));
}

module.exports = { madeUpListings };
