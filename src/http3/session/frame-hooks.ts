import type { Http3ExtensionFrame, Http3FrameHeader } from '../frames/frame.js';
import type { FrameHooks } from './context.js';

interface FrameOptions<Session> {
  readonly extensions?: readonly {
    readonly type: number;
    onFrame(frame: Http3ExtensionFrame, session: Session): void;
  }[];
  onFrameReceived?(frame: Http3FrameHeader, session: Session): void;
  onFrameSent?(frame: Http3FrameHeader, session: Session): void;
}

export function frameHooks<Session>(
  options: FrameOptions<Session>,
  session: Session,
  fail: (thrown: unknown) => void,
): FrameHooks {
  const { extensions = [], onFrameReceived, onFrameSent } = options;
  const handlerOf = (type: number) => extensions.find((extension) => extension.type === type);
  // Later, so that the listener cannot write into a message, or fail the call that was sending.
  const reportSent = (frame: Http3FrameHeader): void => {
    Promise.resolve()
      .then(() => onFrameSent?.(frame, session))
      .catch(fail);
  };
  return {
    onReceived: onFrameReceived && ((type, streamId, length) => onFrameReceived({ type, streamId, length }, session)),
    onSent: onFrameSent && ((type, streamId, length) => reportSent({ type, streamId, length })),
    handles: (type) => handlerOf(type) !== undefined,
    onExtension: (frame) => handlerOf(frame.type)?.onFrame(frame, session),
  };
}
