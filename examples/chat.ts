// A chat by long polling. A poll with nothing to report is suspended, and the next message resumes it.
import { type Continuation, HttpError, HttpHeader, HttpStatus, Server } from 'pierhead';
import { router } from 'pierhead/handlers';

interface Message {
  id: number;
  name: string;
  text: string;
}

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Chat</title>
<ol aria-live="polite"></ol>
<form>
  <input name="name" aria-label="Name" placeholder="Name" required>
  <input name="text" aria-label="Message" placeholder="Message" required> <button>Send</button>
</form>
<script type="module">
  const form = document.querySelector('form');
  form.onsubmit = async (event) => {
    event.preventDefault();
    const sent = await fetch('messages', { method: 'POST', body: new URLSearchParams(new FormData(form)) });
    if (sent.ok) form.elements.text.value = '';
    else alert(await sent.text());
  };
  for (let after = 0; ; ) {
    try {
      for (const { id, name, text } of await (await fetch('messages?after=' + after)).json()) {
        document.querySelector('ol').appendChild(document.createElement('li')).textContent = name + ': ' + text;
        after = id;
      }
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
</script>
</html>
`;

const KEPT_MESSAGES = 100;
const messages: Message[] = [];
const polls = new Set<Continuation>();
let lastId = 0;

const chat = router()
  .get('/', (_request, response) => {
    response.headers.put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8');
    response.end(PAGE);
  })
  .get('/messages', (request, response) => {
    const after = Number(request.query.get('after'));
    const news = messages.filter(({ id }) => id > after);
    if (news.length === 0 && request.continuation.isInitial) {
      const poll = request.suspend({ timeout: 20_000 });
      polls.add(poll);
      poll.addListener({ onComplete: () => polls.delete(poll) });
      return;
    }
    response.headers.put(HttpHeader.CACHE_CONTROL, 'no-store');
    response.json(news);
  })
  .post('/messages', async (request, response) => {
    const form = await request.form({ maxSize: 4096 });
    const name = form.get('name');
    const text = form.get('text');
    if (!name || !text) throw new HttpError(HttpStatus.BAD_REQUEST, 'A message needs a name and a text');
    if (messages.push({ id: ++lastId, name, text }) > KEPT_MESSAGES) messages.shift();
    for (const poll of polls) poll.resume();
    response.status = HttpStatus.NO_CONTENT;
    response.end();
  });

const server = new Server({ port: Number(process.env.PORT ?? 8080), handler: chat });
await server.start();
console.log(`Listening on ${server.url}`);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.stop());
