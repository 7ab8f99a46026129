import { HttpHeader } from '../../../generated/http-header.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';

/** For an application that has no login page of its own. The form has no action, so it posts to its URL, query and all. */
export function writeLoginPage(request: ServerRequest, response: ServerResponse): void {
  response.headers
    .put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8')
    .put(HttpHeader.CACHE_CONTROL, 'no-store')
    .put(HttpHeader.CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'");
  response.end(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Log in</title>
<h1>Log in</h1>
${request.query.has('failed') ? '<p role="alert">The name or the password is wrong.</p>' : ''}
<form method="post">
  <p><label>Name <input name="username" autocomplete="username" autocapitalize="none" required autofocus></label></p>
  <p><label>Password <input name="password" type="password" autocomplete="current-password" required></label></p>
  <p><button>Log in</button></p>
</form>
</html>
`);
}
