import { PierheadError, toError } from '../../base/errors.js';
import { checkOptions } from '../../base/options.js';
import type { ServerRequest } from '../../server/index.js';
import { MULTIPART_RULES, type MultipartOptions } from './options.js';
import { Part, withNames } from './part.js';
import { PartContent } from './part-content.js';
import { asCharsetHint, NEEDS_INPUT, PartReader } from './part-reader.js';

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
    for (let head = reader.nextPart(); head; head = reader.nextPart()) {
      if (head === NEEDS_INPUT) {
        await reader.whenReadable();
        continue;
      }
      const charset = reader.charset.with(asCharsetHint(request, reader.charsetField));
      const named = withNames(head, charset);
      const content = new PartContent(reader, named.name);
      try {
        yield new Part(named, () => content.open(), { charset, maxBodySize: request.maxBodySize });
      } finally {
        content.leave();
      }
    }
    isWhole = true;
  } catch (thrown) {
    throw reader.fail(toError(thrown));
  } finally {
    if (!isWhole) reader.fail(new PierheadError('ERR_BODY_CANCELLED', 'The loop over the parts was left early'));
  }
}
