import { Server } from 'pierhead';
import { expect, test } from 'vitest';

function refusalOf(port) {
  try {
    new Server({ port, handler() {} });
  } catch ({ message }) {
    return message;
  }
}

test.each([
  ['redis://:secret@host:6379/0', 'redis://***@host:6379/0'],
  ['https://secret@host/a', 'https://***@host/a'],
  ['https://secret@host/@ann', 'https://***@ann'],
  ['postgres://ann:sec/ret@@host', 'postgres://***@host'],
  ['redis://ann:sec ret@host', 'redis://***@host'],
  [`redis://:${'secret'.repeat(20)}@host`, 'redis://***@host'],
  ['https://host/@ann', 'https://host/@ann'],
  ['ann@host', 'ann@host'],
])('a message that shows the URL %s leaves out its credentials', (url, shown) => {
  expect(refusalOf(url)).toContain(`"${shown}"`);
});
