import { fileURLToPath } from 'node:url';
import { HttpHeader } from 'pierhead';
import {
  crossOriginProtection,
  formLogin,
  readMultipart,
  realmFile,
  router,
  security,
  sequence,
  sessions,
  staticFiles,
  type WithSession,
  type WithUser,
  webSocket,
} from 'pierhead/handlers';
import { Chat } from './chat.js';
import { Locker } from './locker.js';
import { deckPage, homePage, loginPage, sendPage } from './pages.js';

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const chat = new Chat();
const locker = new Locker();

const routes = router<WithSession & WithUser>()
  .get('/', async (request, response) => {
    const session = await request.session<{ visits: number }>();
    const visits = await session.update('visits', (count = 0) => count + 1);
    sendPage(response, homePage(visits, await request.user()));
  })
  .get('/login', (request, response) => sendPage(response, loginPage(request.query.has('failed'))))
  .post('/logout', async (request, response) => {
    const { id } = await request.session();
    await request.logout();
    // Constraints guard only the handshake, so a socket would outlast the login.
    chat.dismiss(id);
    response.redirect('/');
  })
  .get('/deck', async (request, response) => sendPage(response, deckPage(await request.user(), locker.list())))
  .post('/deck/files', async (request, response) => {
    const { files } = await readMultipart(request, { maxSize: 8 * 2 ** 20 });
    for (const file of files) locker.add(file.filename, await file.bytes());
    response.redirect('/deck');
  })
  .get('/deck/files/:id', (request, response) => {
    const file = locker.find(request.params.id);
    if (!file) return false;
    // A download, whatever it holds: shown as a page, an upload could run scripts as this site.
    response.headers
      .put(HttpHeader.CONTENT_TYPE, 'application/octet-stream')
      .put(HttpHeader.CONTENT_DISPOSITION, 'attachment')
      .put(HttpHeader.X_CONTENT_TYPE_OPTIONS, 'nosniff');
    return response.end(file.bytes);
  })
  .post('/deck/clear', (_, response) => {
    locker.clear();
    response.redirect('/deck');
  })
  .get(
    '/deck/chat',
    webSocket<WithSession & WithUser>({ maxMessageSize: 4096 }, async (socket, request) => {
      const [user, session] = [await request.user(), await request.session()];
      await chat.join(socket, user?.name, session.id);
    }),
  );

const app = sessions(
  {},
  security(
    {
      users: realmFile(beside('realm.properties')),
      login: formLogin(),
      constraints: [
        { path: '/deck/*', allow: ['crew'] },
        { path: '/deck/clear', allow: ['officer'] },
      ],
    },
    sequence(routes, staticFiles({ root: beside('public') })),
  ),
);

export default crossOriginProtection({}, app);
