import { InvalidArgumentError } from '../../../base/errors.js';
import { is } from '../../../base/options.js';
import type { Origin } from '../../request/origin.js';
import type { AuthenticationScheme } from './scheme.js';
import { checkSecrets } from './secrets.js';

/** The options of the `bearer` scheme. */
export interface BearerOptions {
  /** A function is asked for each request, and once more, with the token that was `refused`, after a 401. */
  token: string | ((context: { origin: Origin; refused: string | undefined }) => string | Promise<string>);
}

const PREFIX = 'Bearer ';

/** Wider than the b64token of RFC 6750 section 2.1, as the tokens of real services are. */
const TOKEN_RULE = is.rule(
  'visible ASCII, without spaces, line ends or the word Bearer in front',
  (value) => typeof value === 'string' && /^[!-~]+$/.test(value),
);

/** RFC 6750. */
export const BEARER: AuthenticationScheme<'bearer', BearerOptions> = {
  name: 'bearer',
  create(options) {
    checkSecrets('bearer', options, { token: is.either(is.function, TOKEN_RULE) });
    const { token } = options;
    if (typeof token === 'string') return { authorize: () => PREFIX + token };
    const ask = async (origin: Origin, refused: string | undefined): Promise<string> => {
      const given = await token({ origin, refused });
      if (TOKEN_RULE.test(given)) return PREFIX + given;
      throw new InvalidArgumentError(`The token function of the bearer auth must return ${TOKEN_RULE.expected}`);
    };
    return {
      authorize: ({ origin }) => ask(origin, undefined),
      answer: ({ origin }, { credentials, count }) =>
        count === 1 ? ask(origin, credentials?.slice(PREFIX.length)) : undefined,
    };
  },
};
