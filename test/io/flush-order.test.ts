import { once } from 'node:events';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { RUN_JAVASCRIPT, startProcess } from '../support/processes.js';

test.each([
  ['at once', ''],
  ['later', 'await new Promise((resolve) => setTimeout(resolve));'],
])('an HTTP/2 response that ends %s leaves before the next immediate', async (_, wait) => {
  const program = `
    import { Server } from 'pierhead';
    const server = new Server({ async handler(request, response) {
      ${wait}
      response.end('whole');
      setImmediate(() => process.kill(process.pid, 'SIGSTOP'));
    } });
    await server.start();
    console.log(server.url);`;
  const { child } = startProcess(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', program]);
  const session = connect(`${(await once(child.stdout, 'data'))[0]}`.trim()).on('error', () => {});
  onTestFinished(() => session.destroy());
  await once(session, 'localSettings');
  expect(await text(session.request({ ':path': '/' }))).toBe('whole');
});
