import { HttpGenerator } from 'pierhead/http1';

/** A generator, and what it has written so far as Latin-1. */
export function recordingGenerator() {
  let text = '';
  const generator = new HttpGenerator({
    writeLatin1(more) {
      text += more;
    },
    writeBytes(bytes) {
      text += Buffer.from(bytes).toString('latin1');
    },
  });
  return { generator, written: () => text };
}
