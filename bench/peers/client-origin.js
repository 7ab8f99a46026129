// The server that the clients are measured against, in the protocol that the first argument names. It has to be
// faster than any of them, so it answers without a handler.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { MetaData } from 'pierhead/http';
import { Http2Session } from 'pierhead/http2';

const [protocol, text, cacheControl] = process.argv.slice(2);
const fields = { 'Content-Type': 'text/plain', Date: new Date().toUTCString(), 'Content-Length': text.length };
if (cacheControl) fields['Cache-Control'] = cacheControl;
const head = MetaData.response({ status: 200, fields });
const answer = Buffer.from(`HTTP/1.1 200 OK\r\n${head.fields}${text}`);

function onStream(stream) {
  stream.headers(head);
  stream.data(text, true);
}

/** No client here pipelines, and a GET arrives in one piece. A POST ends with its JSON, or with its last chunk. */
function answerRequests(socket) {
  let post = '';
  socket.on('data', (bytes) => {
    if (post !== '' || bytes[0] === 0x50) post += bytes.toString('latin1');
    if (post !== '' && !post.endsWith(post.includes('chunked') ? '\r\n0\r\n\r\n' : '}')) return;
    post = '';
    socket.write(answer);
  });
}

const server = createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  if (protocol === 'http/1.1') answerRequests(socket);
  else new Http2Session(socket, { role: 'server', onStream });
});
await once(server.listen(0, '127.0.0.1'), 'listening');
process.on('disconnect', () => process.exit());
process.send({ port: server.address().port });
