// Takes one way in, and exits as soon as that way reports its message as written.
import { CALLING_WAYS, clientFor, SERVING_WAYS } from './ways.js';

const { name, wire, url, message } = JSON.parse(process.argv[2]);
const exit = () => process.exit();
const serving = SERVING_WAYS.find((way) => way.name === name);

if (serving) {
  const app = async ({ onSent }) => {
    if (!serving.isRelay) onSent(exit);
    return { body: message };
  };
  const exitOnceRelayed = (next) => ({
    handle(request, response) {
      request.addCompletionListener(exit);
      return next.handle(request, response);
    },
  });
  const server = await serving.serve(app, wire, serving.isRelay ? exitOnceRelayed : undefined);
  console.log(`Listening on ${server.url}`);
} else {
  const calling = CALLING_WAYS.find((way) => way.name === name);
  const client = clientFor(wire, {
    ...calling.optionsFor?.(url),
    onUploadProgress: ({ transferred, total }) => transferred === total && exit(),
  });
  await calling.senderOn(client)(url, { method: 'POST', body: message });
}
