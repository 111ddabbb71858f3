import { connect } from 'node:net';

export const FORM = 'Host: localhost\r\nContent-Type: application/x-www-form-urlencoded\r\n';

/** Sends `start`, then `more` again and again. Resolves to what came back, once the server has hung up. */
export function untilCutOff(portico, start, more, everyMs) {
  const socket = connect(portico.written.port, '127.0.0.1');
  let answer = '';
  socket.setEncoding('latin1').on('data', (text) => (answer += text));
  // Writing to a connection that has been cut off fails, as it should.
  socket.on('error', () => {});
  socket.write(start);
  const timer = more && setInterval(() => socket.write(more), everyMs);
  return new Promise((resolve) => socket.on('close', () => resolve(answer))).finally(() => clearInterval(timer));
}
