export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 2);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const format = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/**
 * Measures each contender once a round, in turn, so that a slow spell of the machine hits all alike. Prints each
 * one's ratio to `peer`, and fails the run if the first contender misses `required`.
 *
 * @param contenders Names, and async functions that measure once and return a figure in `unit`.
 */
export async function compare({ contenders, peer, unit, required, aim, lowerIsBetter = false, rounds = ROUNDS }) {
  const names = Object.keys(contenders);
  const figures = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) figures[name].push(await contenders[name]());
  }
  for (const name of names) {
    const ratios = figures[name].map((figure, round) => figure / figures[peer][round]);
    const ratio = median(ratios);
    let line = `  ${name.padEnd(28)}${format(median(figures[name])).padStart(12)} ${unit}`;
    if (name !== peer)
      line += `  ${ratio.toFixed(2)}× [${Math.min(...ratios).toFixed(2)}, ${Math.max(...ratios).toFixed(2)}]`;
    if (name === names[0] && required !== undefined) {
      const isMet = lowerIsBetter ? ratio <= required : ratio >= required;
      line += `  required ${required}×${aim ? `, aim ${aim}×` : ''}: ${isMet ? 'met' : 'MISSED'}`;
      if (!isMet) process.exitCode = 1;
    }
    console.log(line);
  }
}
