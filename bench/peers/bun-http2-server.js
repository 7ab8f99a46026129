// The answer of hello-server.js in HTTP/2, which Bun serves only through its node:http2. Prints its port.
import { createSecureServer, createServer } from 'node:http2';

const [certificate] = process.argv.slice(2);
const server = certificate ? createSecureServer(JSON.parse(certificate)) : createServer();
server.on('stream', (stream) => {
  stream.on('error', () => {}).respond({ ':status': 200, 'content-type': 'text/plain' });
  stream.end('Hello, world!');
});
server.listen(0, '127.0.0.1', () => process.stdout.write(`${server.address().port}\n`));
