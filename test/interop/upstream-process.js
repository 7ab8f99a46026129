// Usage: node upstream-process.js port. SIGUSR1 makes it slow, SIGUSR2 makes it answer 503, and SIGTERM drains it.
import { createServer } from 'node:http';

const SLOW = 20_000;
const NOTICE = 1500;

let mode = 'well';
const server = createServer((request, response) => {
  const isUnavailable = mode === 'unavailable' || (mode === 'draining' && request.url === '/health');
  const answer = () => response.writeHead(isUnavailable ? 503 : 200).end(`${process.pid}`);
  request.resume().on('end', () => (mode === 'slow' ? setTimeout(answer, SLOW) : answer()));
});

for (const [signal, next] of Object.entries({ SIGUSR1: 'slow', SIGUSR2: 'unavailable', SIGTERM: 'draining' })) {
  process.on(signal, () => {
    mode = next;
    if (mode === 'draining') setTimeout(() => server.close(), NOTICE);
    console.log(mode);
  });
}
server.listen(Number(process.argv[2]), '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
