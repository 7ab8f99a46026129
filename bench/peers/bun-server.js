// The answers of hello-server.js and echo-server.js from Bun's own server. Prints its port.
const headers = { 'Content-Type': 'text/plain' };
const [mode] = process.argv.slice(2);
const isEcho = mode === 'echo';
const server = globalThis.Bun.serve({
  hostname: '127.0.0.1',
  port: 0,
  tls: mode?.startsWith('{') ? JSON.parse(mode) : undefined,
  fetch: isEcho ? (request) => void server.upgrade(request) : () => new Response('Hello, world!', { headers }),
  websocket: { message: (socket, message) => void socket.send(message) },
});
process.stdout.write(`${server.port}\n`);
