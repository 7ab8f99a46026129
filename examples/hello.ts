import { HttpHeader, Server } from 'pierhead';

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Pierhead</title>
<h1>Hello from Pierhead</h1>
<form method="post" action="/echo" enctype="text/plain">
  <input name="message" aria-label="Message" value="Ahoy"> <button>Echo</button>
</form>
</html>
`;

const server = new Server({
  port: Number(process.env.PORT ?? 8080),
  async handler(request, response) {
    if (request.path === '/') {
      response.headers.put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8');
      return response.end(PAGE);
    }
    if (request.path !== '/echo') return false;
    response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain; charset=utf-8');
    response.end(await request.bytes());
  },
});

await server.start();
console.log(`Listening on ${server.url}`);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.stop());
