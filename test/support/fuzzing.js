/** Seeded and quick by default. FUZZ_RUNS and FUZZ_SEED make a longer or another run. */
function fuzzing(runs = 300) {
  return { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? runs) };
}

module.exports = { fuzzing };
