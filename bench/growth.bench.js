// Ten pieces of the usual size at once, beside one of ten times the size. Linear cost gives 1×, and quadratic 10×.
import { compare } from './support/compare.js';
import { benchPath, MEASURED_CORE, runOn } from './support/processes.js';

const NAMES = [
  'fields in a head',
  'bytes gathered',
  'keys in a form',
  'multipart parts',
  'bytes in a WebSocket message',
  'HTTP/2 streams',
  'cookies split over HTTP/2',
  'queued requests',
  'combining marks in a login',
  'ambiguities in a guarded path',
  'spaces in Content-Disposition',
  'fields named by Connection',
  'folded lines in a response',
  'members of a weighted list',
  'cookies',
  'subtags in Accept-Language',
  'spaces in a date',
  'bytes trickled into a head',
];

async function grow(name) {
  const measure = async (factor) =>
    JSON.parse(await runOn(MEASURED_CORE, process.execPath, [benchPath('peers/growth.js'), name, factor]));
  const rounds = [];
  for (let count = 0; count < 3; count++) rounds.push([await measure('10'), await measure('1')]);
  for (const unit of Object.keys(rounds[0][0])) {
    const [large, usual] = [0, 1].map((side) => rounds.map((round) => round[side][unit]));
    const contenders = { 'one tenfold': () => large.shift(), 'ten usual': () => usual.shift() };
    await compare({ contenders, peer: 'ten usual', unit, lowerIsBetter: true, required: 2, rounds: rounds.length });
  }
}

export default Object.fromEntries(NAMES.map((name) => [`growth: ${name}`, () => grow(name)]));
