// What the app has ended reaches the client, however the process ends right after.
import { describe, expect, test } from 'vitest';
import { RUN_JAVASCRIPT, startProcess } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';

const HOSTS = {
  createServer: `createServer(listener).listen(0, '127.0.0.1', function () { console.log('port ' + this.address().port); })`,
  nodeHandler: `const server = new Server({ handler: nodeHandler(listener) }); await server.start(); console.log('port ' + server.port)`,
};
const KILL = `process.kill(process.pid, 'SIGKILL')`;

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('$name', ({ peerOf }) => {
  describe.each(Object.entries(HOSTS))('%s', (_, start) => {
    test.each([
      `res.end(content); process.exit()`,
      `res.end(content); ${KILL}`,
      `res.setHeader('content-length', content.length).write(content, () => ${KILL})`,
      `res.write(content); res.end(() => ${KILL})`,
      `res.write(content.slice(1)); process.nextTick(() => { res.end('x'); ${KILL} })`,
    ])('%s', async (ending) => {
      const program = `
        import { createServer, nodeHandler } from 'pierhead/node';
        import { Server } from 'pierhead/server';
        const content = 'x'.repeat(30_000);
        // A moment later, so that no frame of the client is unread, which would make the system reset the connection.
        const listener = (req, res) => req.url === '/warm' ? res.end() : setTimeout(() => { ${ending} }, 20);
        ${start}`;
      const { waitFor } = startProcess(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', program]);
      const [, port] = await waitFor(/port (\d+)\n/);
      const { request } = peerOf({ port, url: `http://127.0.0.1:${port}` });
      await request('/warm');
      expect((await request()).text).toHaveLength(30_000);
    });
  });
});
