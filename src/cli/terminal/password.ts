import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { InvalidArgumentError } from '../../base/errors.js';
import { decodeTextFile } from '../../base/text-file.js';

const MAX_INPUT_SIZE = 4096;

/** From the terminal, unseen and twice; or else the one line of standard input. */
export async function readPassword(): Promise<string> {
  if (process.stdin.isTTY) return ask();
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_INPUT_SIZE) throw new InvalidArgumentError(`The password is over ${MAX_INPUT_SIZE} bytes`);
  }
  const password = decodeTextFile(bytes, 'standard input').replace(/(?<!\n)\n+$/, '');
  if (password.includes('\n')) throw new InvalidArgumentError('Standard input must hold one line, the password');
  return password;
}

async function ask(): Promise<string> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const answerTo = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const { value, done } = await lines.next();
    process.stderr.write('\n');
    if (done) throw new InvalidArgumentError('No password was given');
    return value;
  };
  try {
    const password = await answerTo('Password: ');
    if (password !== (await answerTo('Again: '))) throw new InvalidArgumentError('The two passwords differ');
    return password;
  } finally {
    terminal.close();
  }
}
