/** The run is of the benchmarks with a speed target, with no contender but the first and its peer. */
export const ONLY_TARGETS = process.argv.includes('targets');

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? (ONLY_TARGETS ? 3 : 5));
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 1);

/** When the required figure lies among the ratios of those rounds, they settle nothing, and this many are run. */
export const ROUNDS_IN_DOUBT = 2 * ROUNDS + 1;

/** The compiler shares the measured core, and needs this long to finish. */
const WARM_UP_SECONDS = 2;

export const secondsOf = (isWarmUp) => (isWarmUp ? WARM_UP_SECONDS : SECONDS);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A line for each comparison with a required figure, for the summary. */
export const verdicts = [];

/** Ratios move by a fifth between runs and machines. */
const verdictOn = (share) => (share >= 1 ? 'met' : share >= 0.8 ? 'short, within a fifth' : 'MISSED');

const format = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

const withRange = (ratios) =>
  `${median(ratios).toFixed(2)}× [${Math.min(...ratios).toFixed(2)}, ${Math.max(...ratios).toFixed(2)}]`;

/**
 * Measures each contender once a round, in turn, so that a slow spell of the machine hits all alike. Prints each
 * one's ratio to `peer`, and fails the run if the first contender misses `required` by more than a fifth.
 *
 * @param contenders Names, and async functions that measure once. Each returns a figure in `unit`, or that figure as
 * `rate` beside `cost`, the microseconds of processor time for one request. The ratio is then the peer's cost to its own.
 */
export async function compare({ contenders, peer, unit, required, aim, lowerIsBetter = false, rounds }) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  async function runRounds(players, from, to) {
    for (let round = from; round < to; round++) {
      for (const name of round % 2 === 0 ? players : players.toReversed()) {
        const result = await contenders[name]();
        results[name].push(typeof result === 'number' ? { rate: result } : result);
      }
    }
  }
  const rateRatiosOf = (name) => results[name].map(({ rate }, round) => rate / results[peer][round].rate);
  const ratiosOf = (name) =>
    results[name][0].cost === undefined
      ? rateRatiosOf(name)
      : results[name].map(({ cost }, round) => results[peer][round].cost / cost);

  await runRounds(names, 0, rounds ?? ROUNDS);
  const first = ratiosOf(names[0]);
  const isInDoubt = rounds === undefined && Math.min(...first) <= required && required <= Math.max(...first);
  if (isInDoubt) await runRounds([names[0], peer], ROUNDS, ROUNDS_IN_DOUBT);

  for (const name of names) {
    const own = results[name];
    const hasCost = own[0].cost !== undefined;
    const rateRatios = rateRatiosOf(name);
    const ratios = ratiosOf(name);
    const parts = [name.padEnd(26)];
    if (hasCost) parts.push(`${format(median(own.map(({ cost }) => cost))).padStart(7)} µs`, withRange(ratios));
    parts.push(`${format(median(own.map(({ rate }) => rate))).padStart(10)} ${unit}`, withRange(rateRatios));
    if (name === names[0] && required !== undefined) {
      const verdict = verdictOn(lowerIsBetter ? required / median(ratios) : median(ratios) / required);
      parts.push(`required ${required}×${aim ? `, aim ${aim}×` : ''}: ${verdict}`);
      verdicts.push(`${withRange(ratios)} of ${peer}, ${parts.at(-1)}`);
      if (verdict === 'MISSED') process.exitCode = 1;
    }
    console.log(`  ${parts.join('  ')}`);
  }
}
