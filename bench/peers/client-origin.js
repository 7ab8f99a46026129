// The server that the clients are measured against, in the protocol that the first argument names. It has to be
// faster than any of them, so it answers without a handler.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { MetaData } from 'pierhead/http';
import { Http2Session } from 'pierhead/http2';

const [protocol, text] = process.argv.slice(2);
const fields = { 'Content-Type': 'text/plain', Date: new Date().toUTCString(), 'Content-Length': text.length };
const head = MetaData.response({ status: 200, fields });
const answer = Buffer.from(`HTTP/1.1 200 OK\r\n${head.fields}${text}`);

function onStream(stream) {
  stream.headers(head);
  stream.data(text, true);
}

const server = createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  // No client here pipelines, and a head this short arrives in one piece.
  if (protocol === 'http/1.1') socket.on('data', () => socket.write(answer));
  else new Http2Session(socket, { role: 'server', onStream });
});
await once(server.listen(0, '127.0.0.1'), 'listening');
process.on('disconnect', () => process.exit());
process.send({ port: server.address().port });
