/** The key in `request.attributes` of the authenticated user's name. `security` sets it, and `requestLog` reads it. */
export const REMOTE_USER = 'pierhead.remoteUser';
