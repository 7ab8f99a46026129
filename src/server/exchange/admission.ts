import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import { affectsFraming } from '../../constants/violations.js';
import { HttpURI, splitAbsoluteTarget } from '../../http/http-uri.js';
import { admitPath } from '../../http/path-compliance.js';
import { HAS_USER_INFO } from '../../http1/request-line.js';
import type { Exchange } from './exchange.js';

/** The checks that a request passes in every version of HTTP before a handler sees it. Returns its URI. */
export function admit(exchange: Exchange): HttpURI {
  const { head, config } = exchange;
  // RFC 9110 section 10.1.1: the expectations of a client that cannot get 100 Continue are ignored.
  if (exchange.hasExpect && exchange.transport.canSendInterim) noteExpectations(exchange);
  // Where it is allowed, the parser has already cut it out.
  if (head.target[0] !== '/' && splitAbsoluteTarget(head.target)?.authority.includes('@')) {
    config.compliance.tolerate(ComplianceViolation.USER_INFO_IN_TARGET, HAS_USER_INFO, config.onViolation);
  }
  const uri = HttpURI.fromChecked(head.target);
  if (uri.violations.length > 0) admitPath(uri, config.compliance, config.onViolation);
  runHeadChecks(exchange);
  return uri;
}

/** Throws if a head check finds a violation that is refused. */
export function runHeadChecks({ head, config, transport }: Exchange): void {
  if (!config.compliance.hasHeadChecks) return;
  config.compliance.checkHead(head, (report) => {
    if (affectsFraming(report.violation)) transport.closeAfterResponse?.();
    config.onViolation?.(report);
  });
}

function noteExpectations(exchange: Exchange): void {
  for (const expectation of exchange.head.fields.getCSV(HttpHeader.EXPECT)) {
    const name = expectation.toLowerCase();
    if (name === HttpHeaderValue.CONTINUE) {
      if (exchange.content) exchange.expectContinue();
    } else if (name !== HttpHeaderValue.PROCESSING) {
      const { compliance, onViolation } = exchange.config;
      const details = `the expectation ${quote(expectation)} cannot be met`;
      compliance.tolerate(ComplianceViolation.UNKNOWN_EXPECTATION, details, onViolation, HttpStatus.EXPECTATION_FAILED);
    }
  }
}
