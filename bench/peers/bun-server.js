// The answer of hello-server.js from Bun's own server. Prints its port.
const headers = { 'Content-Type': 'text/plain' };
const server = globalThis.Bun.serve({
  hostname: '127.0.0.1',
  port: 0,
  fetch: () => new Response('Hello, world!', { headers }),
});
process.stdout.write(`${server.port}\n`);
