import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** What a link holds beyond the bytes that are under way, before its sender has to wait. */
const QUEUE_TIME = 20;

/** Carries one direction. `onInFlight` hears how many bytes have entered and not left. */
function carry(from, to, { roundTripTime, bytesASecond }, onInFlight) {
  const underWay = [];
  let inFlight = 0;
  let freeAt = 0;
  function enter(bytes) {
    freeAt = Math.max(freeAt, performance.now()) + (1000 * (bytes?.length ?? 0)) / bytesASecond;
    underWay.push({ bytes, dueAt: freeAt + roundTripTime / 2 });
    inFlight += bytes?.length ?? 0;
    onInFlight(inFlight);
    if (freeAt > performance.now() + QUEUE_TIME) from.pause();
  }
  function deliver() {
    while (underWay[0]?.dueAt <= performance.now()) {
      const { bytes } = underWay.shift();
      inFlight -= bytes?.length ?? 0;
      if (bytes) to.write(bytes);
      else to.end();
    }
    if (freeAt <= performance.now() + QUEUE_TIME) from.resume();
  }
  const clock = setInterval(deliver, 1);
  from.on('data', enter).on('end', enter);
  from.on('error', () => to.destroy());
  to.on('close', () => clearInterval(clock));
}

/** A relay to `port` on loopback that behaves as a long link: 100 ms there and back at 1 Gbit/s, unless told otherwise. */
export async function startLongLink(port, { roundTripTime = 100, bytesASecond = 125e6 } = {}) {
  const sockets = [];
  const options = { allowHalfOpen: true, noDelay: true };
  const link = { mostInFlight: 0 };
  const onInFlight = (bytes) => {
    link.mostInFlight = Math.max(link.mostInFlight, bytes);
  };
  const relay = createServer(options, (near) => {
    const far = connect({ ...options, port, host: '127.0.0.1' });
    sockets.push(near, far);
    carry(near, far, { roundTripTime, bytesASecond }, onInFlight);
    carry(far, near, { roundTripTime, bytesASecond }, onInFlight);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(link, {
    url: `http://127.0.0.1:${relay.address().port}`,
    close() {
      relay.close();
      for (const socket of sockets) socket.destroy();
    },
  });
}
