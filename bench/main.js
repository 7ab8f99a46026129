// Usage: npm run bench [-- words]. Runs each benchmark whose name has one of the words, or all of them.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { ROUNDS, ROUNDS_IN_DOUBT, SECONDS } from './support/compare.js';

const words = process.argv.slice(2);
const files = readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.bench.js'));

console.log(`Node ${process.version}, ${cpus()[0].model}, ${availableParallelism()} cores`);
console.log(
  `Medians of ${ROUNDS} interleaved rounds of ${SECONDS} s, or ${ROUNDS_IN_DOUBT} near a required figure; a ratio's range is in brackets.`,
);
console.log(`Where a line has two ratios, the first is for processor time and the second for throughput.`);

let count = 0;
for (const file of files) {
  for (const [name, benchmark] of Object.entries((await import(`./${file}`)).default)) {
    if (words.length > 0 && !words.some((word) => name.includes(word))) continue;
    console.log(`\n${name}`);
    await benchmark();
    count++;
  }
}
if (count === 0) throw new Error(`No benchmark has ${words.join(' or ')} in its name`);
