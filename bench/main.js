// Usage: npm run bench [-- words]. Runs the benchmark with that name, or each whose name has one of the words, or all.
// The word `targets` runs those with a speed target, each beside its peer alone. `--list` only prints the names.
//
// A *.bench.js file exports its benchmarks by name: those with a target as `targets`, and the others as its default.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { ONLY_TARGETS, ROUNDS, ROUNDS_IN_DOUBT, SECONDS, verdicts } from './support/compare.js';

const isListing = process.argv.includes('--list');
const words = process.argv.slice(2).filter((word) => word !== '--list' && word !== 'targets');

const benchmarks = [];
for (const file of readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.bench.js'))) {
  const { targets = {}, default: others = {} } = await import(`./${file}`);
  benchmarks.push(...Object.entries(targets), ...(ONLY_TARGETS ? [] : Object.entries(others)));
}

const names = new Set(benchmarks.map(([name]) => name));
const matches = (name) => words.some((word) => (names.has(word) ? name === word : name.includes(word)));
const chosen = benchmarks.filter(([name]) => words.length === 0 || matches(name));
if (chosen.length === 0) throw new Error(`No benchmark has ${words.join(' or ')} in its name. See --list.`);

async function runChosen() {
  console.log(`Node ${process.version}, ${cpus()[0].model}, ${availableParallelism()} cores`);
  console.log(
    `Medians of ${ROUNDS} interleaved rounds of ${SECONDS} s, or ${ROUNDS_IN_DOUBT} near a required figure; a ratio's range is in brackets.`,
  );
  console.log(`Where a line has two ratios, the first is for processor time and the second for throughput.`);
  const summary = [];
  for (const [name, benchmark] of chosen) {
    console.log(`\n${name}`);
    await benchmark();
    summary.push(...verdicts.splice(0).map((verdict) => `  ${name}: ${verdict}`));
  }
  if (summary.length > 1) console.log(`\nSummary\n${summary.join('\n')}`);
}

if (isListing) console.log(chosen.map(([name]) => name).join('\n'));
else await runChosen();
