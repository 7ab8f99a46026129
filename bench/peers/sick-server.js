// An endpoint that falls sick when it is told to: 'slow', or 'unavailable'.
import { createServer } from 'node:http';

const SLOW = 2000;

let fault;
const server = createServer((_request, response) => {
  if (fault === 'slow') setTimeout(() => response.end('late'), SLOW);
  else response.writeHead(fault === 'unavailable' ? 503 : 200).end('answer');
});
process.on('message', (message) => {
  fault = message;
  process.send({});
});
process.on('disconnect', () => process.exit());
server.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
