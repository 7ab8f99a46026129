import { Duplex } from 'node:stream';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { Callback, noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import type { Http2Stream } from '../../http2/stream.js';

/** Takes `stream` over, and makes it behave as the socket of an HTTP/1.1 tunnel does. */
export function tunnelOver(stream: Http2Stream, onClose: () => void): Duplex {
  const pull = (): void => {
    try {
      const chunk = stream.content.read();
      if (chunk === undefined) stream.content.demand(pull);
      else tunnel.push(chunk.bytes.length > 0 ? chunk.bytes : null);
    } catch (thrown) {
      tunnel.destroy(toError(thrown));
    }
  };
  // A server that has ended its side may reset the stream to say that it wants no more (RFC 9113 section 8.1).
  const whenSent = (done: (error?: Error) => void): Callback =>
    Callback.from((error) => done(stream.isRemotelyClosed ? undefined : error));
  const tunnel: Duplex = new Duplex({
    allowHalfOpen: false,
    read: pull,
    write: (bytes: Buffer, _encoding, done) => stream.data(bytes, false, whenSent(done)),
    final: (done) => stream.data('', true, whenSent(done)),
    destroy(error, done) {
      stream.reset(Http2ErrorCode.CANCEL);
      done(error);
    },
  });
  stream.listener = {
    onClose(error) {
      onClose();
      if (error && !stream.isRemotelyClosed) tunnel.destroy(error);
    },
  };
  return tunnel.on('error', noop);
}
