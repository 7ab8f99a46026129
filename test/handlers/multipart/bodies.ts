// Builds multipart content with the boundary "b".
export const headers = { 'content-type': 'multipart/form-data; boundary=b' };
export const CLOSE = '--b--\r\n';
export const bytesOf = (...pieces) => Buffer.concat(pieces.flat(9).map((piece) => Buffer.from(piece)));
export const latin1 = (text) => Buffer.from(text, 'latin1');
export const part = (parameters, content = '', more = '') => [
  '--b\r\nContent-Disposition: form-data; ',
  parameters,
  `\r\n${more}\r\n`,
  content,
  '\r\n',
];
export const form = (...parts) => bytesOf(parts, CLOSE);
