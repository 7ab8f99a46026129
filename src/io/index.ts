export type { QuicConnection, QuicConnectionListener, QuicStream, QuicStreamListener } from '../quic/api.js';
export { QuicError } from '../quic/errors.js';
export {
  connectQuic,
  listenQuic,
  type QuicConnectOptions,
  type QuicHandle,
  type QuicListenOptions,
} from './quic-handles.js';
