import type { Http3ExtensionFrame, Http3FrameHeader } from '../frames/frame.js';
import { FrameTrace } from '../frames/frame-trace.js';
import type { FrameHooks } from './context.js';

interface FrameOptions<Session> {
  readonly name: string;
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
  const trace = FrameTrace.of(options.name);
  const hookOf = (
    direction: 'sent' | 'received',
    report: ((frame: Http3FrameHeader) => void) | undefined,
  ): FrameHooks['onSent'] =>
    (report ?? trace) &&
    ((type, streamId, length) => {
      trace?.header(direction, type, streamId, length);
      report?.({ type, streamId, length });
    });
  return {
    trace,
    onReceived: hookOf('received', onFrameReceived && ((frame) => onFrameReceived(frame, session))),
    onSent: hookOf('sent', onFrameSent && reportSent),
    handles: (type) => handlerOf(type) !== undefined,
    onExtension: (frame) => handlerOf(frame.type)?.onFrame(frame, session),
  };
}
