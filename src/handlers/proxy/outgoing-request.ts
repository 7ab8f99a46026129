import { HttpHeader } from '../../../generated/http-header.js';
import { checkValue, is } from '../../base/options.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import { isTargetText } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';
import { forwardsLeftOf } from './admission.js';
import { requestFieldsOf } from './fields.js';
import type { UpstreamRequest } from './options.js';
import { targetOf } from './target.js';

const TARGET_RULE = is.rule(
  'an encoded path that begins with a slash',
  (target) => typeof target === 'string' && /^(?:\/|\*$)/.test(target) && isTargetText(target),
);

/** The head for the upstream, as `onRequest` gets it. */
export class OutgoingRequest implements UpstreamRequest {
  target: string;
  readonly headers: MutableHttpFields;

  constructor(request: ServerRequest, preserveHost: boolean) {
    this.target = targetOf(request);
    this.headers = requestFieldsOf(request, preserveHost);
    const forwardsLeft = forwardsLeftOf(request);
    if (forwardsLeft !== undefined) this.headers.put(HttpHeader.MAX_FORWARDS, forwardsLeft - 1);
  }
}

export function checkChangedTarget({ target }: UpstreamRequest): void {
  checkValue('The target that onRequest leaves', target, TARGET_RULE);
}
