// Exits as the third of some pipelined requests is logged, while the file is still busy with the first.
import { connect } from 'node:net';
import { Server } from 'pierhead';
import { requestLog } from 'pierhead/handlers';

const [file] = process.argv.slice(2);
function format({ request }) {
  if (request.path === '/3') process.nextTick(process.exit);
  return request.path;
}
const server = new Server({ handler: requestLog({ file, format }, (_, response) => response.end()) });
await server.start();
connect(server.port, '127.0.0.1').write([1, 2, 3].map((id) => `GET /${id} HTTP/1.1\r\nHost: a\r\n\r\n`).join(''));
