import { HttpHeader, type ServerResponse } from 'pierhead';
import type { User } from 'pierhead/handlers';
import type { SharedFile } from './locker.js';

const escaped = (text = ''): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

export function sendPage(response: ServerResponse, main: string): void {
  response.headers
    .put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8')
    .put(HttpHeader.CACHE_CONTROL, 'no-store')
    .put(HttpHeader.CONTENT_SECURITY_POLICY, "default-src 'self'; frame-ancestors 'none'");
  response.end(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Pierhead example</title>
<link rel="icon" href="/icon.svg">
<link rel="stylesheet" href="/style.css">
<header><a href="/"><img src="/icon.svg" alt="" width="28" height="28"> Pierhead</a></header>
<main>${main}</main>
</html>
`);
}

function account(user: User | undefined): string {
  if (!user) return '<p>You are not logged in.</p>';
  return `<form method="post" action="/logout">
  Logged in as <b id="user">${escaped(user.name)}</b>. <button id="logout">Log out</button>
</form>`;
}

export function homePage(visits: number, user: User | undefined): string {
  return `<h1>Welcome aboard</h1>
<p>This is visit <b id="visits">${visits}</b> of your session.</p>
${account(user)}
<p><a id="deck" href="/deck">Go on deck</a> to share files and to chat.</p>`;
}

/** The form has no action, so it posts to its own URL, whose query holds the way back. */
export function loginPage(hasFailed: boolean): string {
  return `<h1>Log in</h1>
<p>Try <code>captain</code> or <code>sailor</code>, with the password <code>ahoy</code>.</p>
${hasFailed ? '<p role="alert">The name or the password is wrong.</p>' : ''}
<form method="post">
  <label>Name <input name="username" autocomplete="username" autocapitalize="none" required autofocus></label>
  <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
  <button id="login">Log in</button>
</form>`;
}

export function deckPage(user: User | undefined, files: readonly SharedFile[]): string {
  const item = ({ id, name, bytes }: SharedFile): string =>
    `<li><a href="/deck/files/${id}" download="${escaped(name)}">${escaped(name)}</a> (${bytes.length} bytes)</li>`;
  return `<h1>On deck</h1>
${account(user)}
<h2>Files</h2>
<ul id="files">${files.map(item).join('')}</ul>
<form method="post" action="/deck/files" enctype="multipart/form-data">
  <label>Up to 8 MiB; the last ten files are kept <input name="file" type="file" multiple required></label>
  <button id="upload">Upload</button>
</form>
<form method="post" action="/deck/clear"><button id="clear">Remove all (officers only)</button></form>
<h2>Chat <small id="status">connecting</small></h2>
<ol id="messages" aria-live="polite"></ol>
<form id="chat"><input name="text" aria-label="Message" maxlength="1000" required> <button disabled>Send</button></form>
<script type="module" src="/chat.js"></script>`;
}
