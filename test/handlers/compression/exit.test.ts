import { HttpClient } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RUN_JAVASCRIPT, startProcess } from '../../support/processes.js';

describe.each(['http/1.1', 'h2c'])('over %s', (protocol) => {
  test('a response that is still being compressed survives process.exit()', async () => {
    const script = `import { Server } from 'pierhead';
      import { compress } from 'pierhead/handlers';
      const handler = compress({}, (_request, response) => {
        response.headers.put('Content-Type', 'text/plain').put('ETag', '"v1"');
        response.end('rope '.repeat(10_000));
        process.exit();
      });
      const server = new Server({ handler });
      await server.start();
      console.log('At ' + server.url);`;
    const program = startProcess(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', script]);
    const [, url] = await program.waitFor(/At (\S+)\n/);
    const client = new HttpClient({ protocols: [protocol] });
    onTestFinished(() => client.close({ timeout: 0 }));
    const response = await client.request(url);
    expect([await response.text(), response.headers.get('etag')]).toEqual(['rope '.repeat(10_000), undefined]);
  });
});
