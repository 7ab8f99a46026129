import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpVersion } from '../../../generated/http-version.js';
import { quote } from '../../base/errors.js';
import { BadMessageError } from '../../http/errors.js';
import { HttpURI } from '../../http/http-uri.js';
import { admitPath } from '../../http/path-compliance.js';
import type { Exchange } from './exchange.js';

/** The checks that a request passes in every version of HTTP before a handler sees it. Returns its URI. */
export function admit(exchange: Exchange): HttpURI {
  const { head, config } = exchange;
  // RFC 9110 section 10.1.1: expectations in HTTP/1.0 are ignored.
  if (head.fields.contains(HttpHeader.EXPECT) && head.version !== HttpVersion.HTTP_1_0) noteExpectations(exchange);
  const uri = HttpURI.fromChecked(head.target);
  if (uri.violations.length > 0) admitPath(uri, config.compliance, config.onViolation);
  return uri;
}

function noteExpectations(exchange: Exchange): void {
  for (const expectation of exchange.head.fields.getCSV(HttpHeader.EXPECT)) {
    const name = expectation.toLowerCase();
    if (name === HttpHeaderValue.CONTINUE) exchange.awaitsContinue = exchange.content !== undefined;
    else if (name !== HttpHeaderValue.PROCESSING) {
      throw new BadMessageError(`The expectation ${quote(expectation)} cannot be met`, {
        status: HttpStatus.EXPECTATION_FAILED,
      });
    }
  }
}
