import { ALGORITHMS, DigestSession } from './digest-session.js';
import type { AuthenticationScheme, Challenge } from './scheme.js';
import { checkSecrets, PASSWORD_RULE, type PasswordOptions } from './secrets.js';

const MAX_REMEMBERED_ORIGINS = 256;

const isStale = ({ parameters }: Challenge): boolean => parameters.get('stale')?.toLowerCase() === 'true';

/** RFC 7616. An origin's last challenge is remembered, so that only the first request to it is sent twice. */
export const DIGEST: AuthenticationScheme<'digest', PasswordOptions> = {
  name: 'digest',
  create(options) {
    checkSecrets('digest', options, { username: PASSWORD_RULE, password: PASSWORD_RULE });
    const sessions = new Map<string, DigestSession>();
    return {
      authorize: (request) => sessions.get(request.origin.href)?.credentialsFor(request),

      answer(request, { challenges, count }) {
        const { href } = request.origin;
        sessions.delete(href);
        // A fresh answer was refused: the password is wrong, unless the server blames the nonce (section 3.3).
        if (count > 1 && !challenges.some(isStale)) return undefined;
        const strongestFirst = ALGORITHMS.flatMap((algorithm) =>
          challenges.flatMap((challenge) => DigestSession.open(challenge, algorithm, options) ?? []),
        );
        for (const session of strongestFirst) {
          const credentials = session.credentialsFor(request);
          if (credentials === undefined) continue;
          if (sessions.size >= MAX_REMEMBERED_ORIGINS) sessions.delete(sessions.keys().next().value as string);
          sessions.set(href, session);
          return credentials;
        }
        return undefined;
      },
    };
  },
};
