import { InvalidStateError, PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions } from '../../base/options.js';
import type { ServerRequest } from '../../server/index.js';
import { MULTIPART_RULES, type MultipartOptions } from './options.js';
import { Part, withNames } from './part.js';
import { asCharsetHint, PartReader } from './part-reader.js';
import { PulledContent } from './pulled-content.js';

/**
 * The parts of a `multipart/form-data` request as they arrive, with nothing stored. Each can be read once, until the
 * loop moves on.
 *
 * @example
 * for await (const part of streamMultipart(request)) await pipeline(part.body, destinationFor(part));
 */
export function streamMultipart(request: ServerRequest, options: MultipartOptions = {}): AsyncIterable<Part> {
  checkOptions('streamMultipart', options, MULTIPART_RULES);
  return partsOf(request, options);
}

async function* partsOf(request: ServerRequest, options: MultipartOptions): AsyncGenerator<Part> {
  const reader = new PartReader(request, options);
  let isWhole = false;
  try {
    for (let head = await reader.nextPart(); head; head = await reader.nextPart()) {
      const charset = reader.charset.with(asCharsetHint(request, reader.charsetField));
      const named = withNames(head, charset);
      const subject = `The part ${quote(named.name)}`;
      const content = new PulledContent(() => reader.nextBytes());
      let isOpened = false;
      const open = (): PulledContent => {
        if (isOpened) throw new InvalidStateError(`${subject} can be read only once`);
        isOpened = true;
        return content;
      };
      try {
        yield new Part(named, open, { charset, maxBodySize: request.maxBodySize });
      } finally {
        content.fail(new InvalidStateError(`${subject} was skipped. Finish reading each part inside the loop.`));
      }
      await content.whenIdle;
    }
    isWhole = true;
  } catch (thrown) {
    throw reader.fail(toError(thrown));
  } finally {
    if (!isWhole) reader.fail(new PierheadError('ERR_BODY_CANCELLED', 'The loop over the parts was left early'));
  }
}
