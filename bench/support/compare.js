export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 1);

/** The compiler shares the measured core, and needs this long to finish. */
const WARM_UP_SECONDS = 2;

export const secondsOf = (isWarmUp) => (isWarmUp ? WARM_UP_SECONDS : SECONDS);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const format = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

const withRange = (ratios) =>
  `${median(ratios).toFixed(2)}× [${Math.min(...ratios).toFixed(2)}, ${Math.max(...ratios).toFixed(2)}]`;

/**
 * Measures each contender once a round, in turn, so that a slow spell of the machine hits all alike. Prints each
 * one's ratio to `peer`, and fails the run if the first contender misses `required`.
 *
 * @param contenders Names, and async functions that measure once. Each returns a figure in `unit`, or that figure as
 * `rate` beside `cost`, the microseconds of processor time for one request. The ratio is then the peer's cost to its own.
 */
export async function compare({ contenders, peer, unit, required, aim, lowerIsBetter = false, rounds = ROUNDS }) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const result = await contenders[name]();
      results[name].push(typeof result === 'number' ? { rate: result } : result);
    }
  }
  for (const name of names) {
    const own = results[name];
    const hasCost = own[0].cost !== undefined;
    const rateRatios = own.map(({ rate }, round) => rate / results[peer][round].rate);
    const ratios = hasCost ? own.map(({ cost }, round) => results[peer][round].cost / cost) : rateRatios;
    const parts = [name.padEnd(26)];
    if (hasCost) parts.push(`${format(median(own.map(({ cost }) => cost))).padStart(7)} µs`, withRange(ratios));
    parts.push(`${format(median(own.map(({ rate }) => rate))).padStart(10)} ${unit}`, withRange(rateRatios));
    if (name === names[0] && required !== undefined) {
      const isMet = lowerIsBetter ? median(ratios) <= required : median(ratios) >= required;
      parts.push(`required ${required}×${aim ? `, aim ${aim}×` : ''}: ${isMet ? 'met' : 'MISSED'}`);
      if (!isMet) process.exitCode = 1;
    }
    console.log(`  ${parts.join('  ')}`);
  }
}
