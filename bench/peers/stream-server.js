// Streams `?size` bytes out for a GET, and counts the bytes of a PUT slowly, on the stack that the first argument names.
import { once } from 'node:events';
import { trickle } from '../support/trickle.js';

const piece = () => Buffer.alloc(64 * 1024, 1);
const piecesFor = (target) => Number(target.split('?')[1]) / piece().length;

const STACKS = {
  async pierhead() {
    const { Server } = await import('pierhead');
    const server = new Server({
      async handler(request, response) {
        if (request.method === 'PUT') return response.end(`${await trickle(request.body)}`);
        for (let left = piecesFor(request.target); left > 0; left--) await response.write(piece());
        response.end();
      },
    });
    await server.start();
    return server.port;
  },

  async 'node:http'() {
    const server = (await import('node:http')).createServer(async (request, response) => {
      if (request.method === 'PUT') return response.end(`${await trickle(request)}`);
      for (let left = piecesFor(request.url); left > 0; left--)
        response.write(piece()) || (await once(response, 'drain'));
      response.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  },
};

process.on('disconnect', () => process.exit());
process.on('message', () => process.send(process.resourceUsage().maxRSS / 1024));
process.send({ port: await STACKS[process.argv[2]]() });
