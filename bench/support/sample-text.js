import { randomBytes, randomInt } from 'node:crypto';

const WORDS = 'anchor berth cargo dock ferry harbour jetty keel mooring pilot quay rope tide vessel wharf'.split(' ');
const word = () => WORDS[randomInt(WORDS.length)];

/** A record as an API would send it. Many of them compress to about a fifth, as real JSON does. */
export const sampleRecord = () => ({
  id: randomBytes(4).toString('hex'),
  name: `${word()} ${word()}`,
  price: randomInt(100_000) / 100,
  tags: [word(), word()],
});

/** ASCII text of `size` bytes, which is different each time. */
export function sampleText(size) {
  let text = '';
  while (text.length < size) text += `${JSON.stringify(sampleRecord())}\n`;
  return text.slice(0, size);
}
