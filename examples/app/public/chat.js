const form = document.querySelector('#chat');
const socket = new WebSocket(`${location.origin.replace('http', 'ws')}/deck/chat`);

function showStatus(status) {
  document.querySelector('#status').textContent = status;
  form.querySelector('button').disabled = status !== 'connected';
}

socket.addEventListener('open', () => showStatus('connected'));
socket.addEventListener('close', () => showStatus('closed'));
socket.addEventListener('message', ({ data }) => {
  const { name, text } = JSON.parse(data);
  const item = document.createElement('li');
  item.textContent = `${name}: ${text}`;
  document.querySelector('#messages').append(item);
});

form.addEventListener('submit', (event) => {
  event.preventDefault();
  socket.send(form.elements.text.value);
  form.reset();
});
